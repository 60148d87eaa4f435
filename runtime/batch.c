/* Works through the engine's batches without waking it between inputs. */
#include "runtime.h"

#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

uint64_t bunny_now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000ull + time.tv_nsec;
}

/* How many inputs of a lazy batch run between two looks at the code that has never been reached. */
enum { LAZY_STRETCH = 32 };

enum pass { THOROUGH, LAZY, REPEAT };

/* Runs inputs `first` up to `end`. Returns false if the batch must end. */
static bool run_inputs(bunny_run_input *run, bool in_process, uint32_t first, uint32_t end, enum pass pass) {
  struct bunny_control *control = &bunny_shared->control;
  const uint32_t flags = control->flags;
  for (uint32_t i = first; i < end; i++) {
    uint32_t start = bunny_shared->offsets[i];
    uint32_t length = bunny_shared->offsets[i + 1] - start;
    if (flags & BUNNY_BATCH_TRACED) bunny_record_input(i);
    uint64_t began = flags & BUNNY_BATCH_TIMED ? bunny_now() : 0;
    /* A crashing harness never returns here; `next` and this flag are how the engine knows which input to blame. */
    STORE(control->started, 1);
    if (!run(bunny_shared->inputs + start, length)) {
      control->faulted = 1;
      return false;
    }
    uint64_t took = began ? bunny_now() - began : 0;
    size_t count;
    const struct bunny_span *spans = pass == LAZY ? bunny_reached_spans(&count) : bunny_spans(in_process, &count);
    bool has_room = bunny_judge(spans, count, i, length, took < UINT32_MAX ? took : UINT32_MAX);
    STORE(control->started, 0);
    STORE(control->next, i + 1);
    if (!has_room || (pass != REPEAT && LOAD(control->stop))) return false;
  }
  return true;
}

static void run_lazily(bunny_run_input *run, uint32_t count) {
  struct bunny_control *control = &bunny_shared->control;
  for (bool goes_on = true; goes_on && control->next < count;) {
    uint32_t first = control->next;
    goes_on = run_inputs(run, true, first, count - first < LAZY_STRETCH ? count : first + LAZY_STRETCH, LAZY);
    if (control->faulted || !bunny_discard_coverage(true)) continue;
    uint32_t end = control->next;
    STORE(control->next, first);
    bunny_forget_reached_spans();
    goes_on &= run_inputs(run, true, first, end < count ? end : count, REPEAT);
  }
}

static void run_batch(bunny_run_input *run, bool in_process) {
  struct bunny_control *control = &bunny_shared->control;
  if (in_process && control->flags & BUNNY_BATCH_RETIRE) _exit(0);
  bunny_apply_gates();
  /* Start-up, a faulting input or a background thread may have left counts behind. */
  bunny_discard_coverage(in_process);
  if (in_process && control->flags & BUNNY_BATCH_LAZY) {
    run_lazily(run, control->count);
  } else {
    run_inputs(run, in_process, control->next, control->count, THOROUGH);
  }
}

void bunny_serve_batches(bunny_run_input *run, bool in_process) {
  for (;;) {
    bunny_await_request();
    run_batch(run, in_process);
    struct rusage usage;
    if (in_process && getrusage(RUSAGE_SELF, &usage) == 0) bunny_shared->control.peak_memory_kb = usage.ru_maxrss;
    bunny_complete_request();
  }
}
