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

static void run_batch(bunny_run_input *run, bool in_process) {
  struct bunny_control *control = &bunny_shared->control;
  const uint32_t flags = control->flags;
  const uint32_t count = control->count;
  if (in_process && flags & BUNNY_BATCH_RETIRE) _exit(0);
  bunny_apply_gates();
  /* Start-up, a faulting input or a background thread may have left counts behind. */
  bunny_discard_coverage(in_process);

  bool has_room = true;
  for (uint32_t i = control->next; i < count && has_room && !LOAD(control->stop); i++) {
    uint32_t start = bunny_shared->offsets[i];
    uint32_t length = bunny_shared->offsets[i + 1] - start;
    if (flags & BUNNY_BATCH_TRACED) bunny_record_input(i);
    uint64_t began = flags & BUNNY_BATCH_TIMED ? bunny_now() : 0;
    /* A crashing harness never returns here; `next` and this flag are how the engine knows which input to blame. */
    STORE(control->started, 1);
    if (!run(bunny_shared->inputs + start, length)) {
      control->faulted = 1;
      return;
    }
    uint64_t took = began ? bunny_now() - began : 0;
    has_room = bunny_judge(in_process, i, length, took < UINT32_MAX ? took : UINT32_MAX);
    STORE(control->started, 0);
    STORE(control->next, i + 1);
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
