/* Works through the engine's batches without waking it between inputs. The caller asks for one input at a time, since
 * in an AFL loop or a script it is the user's code that holds the loop. */
#include "serve.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* How many inputs of a lazy batch run between two looks at the code that has never been reached. */
enum { LAZY_STRETCH = 32 };

static bool in_process;
static bool may_exit;
static int first_free_descriptor;

static struct {
  bool is_open;
  bool must_close;
  enum { THOROUGH, LAZY, REPEAT } pass;
  uint32_t flags;
  uint32_t count;
  /* The pass goes from `first` up to `end`. */
  uint32_t first;
  uint32_t end;
  uint32_t input;
  uint32_t length;
  uint64_t began;
} batch;

/* Descriptors are handed out lowest first, so this rises by one for each that is left open. Negative if none is free.
 */
static int lowest_free_descriptor(void) {
  int fd = fcntl(bunny_report_fd(), F_DUPFD_CLOEXEC, 0);
  if (fd >= 0) close(fd);
  return fd >= 0 || errno == EMFILE ? fd : 0;
}

void bunny_forgo_exit(void) { may_exit = false; }

void bunny_announce(uint32_t traits) {
  in_process = traits & BUNNY_TRAIT_HARNESS;
  may_exit = in_process && !(traits & (BUNNY_TRAIT_AFL_LOOP | BUNNY_TRAIT_SCRIPT));
  if (in_process) first_free_descriptor = lowest_free_descriptor();
  bunny_shared->additions.is_heap_watched = bunny_is_heap_watched();
  bunny_adopt_descendants();
  bunny_shared->control.traits = traits;
  STORE(bunny_shared->control.server_pid, getpid());
  if (!bunny_ring_doorbell()) bunny_shut_down();
}

static bool discard_all_coverage(void) {
  size_t count;
  const struct bunny_span *spans = bunny_spans(in_process, &count);
  return bunny_discard_coverage(spans, count);
}

static void open_batch(void) {
  struct bunny_control *control = &bunny_shared->control;
  bunny_await_request();
  batch.is_open = true;
  batch.flags = control->flags;
  batch.count = control->count < BUNNY_MAX_BATCH ? control->count : BUNNY_MAX_BATCH;
  if (may_exit && batch.flags & BUNNY_BATCH_EXIT) exit(EXIT_SUCCESS);
  if (in_process && batch.flags & BUNNY_BATCH_RETIRE) bunny_quit(0);
  bunny_apply_gates();
  if (batch.flags & BUNNY_BATCH_MUTATE) bunny_make_mutants();
  batch.must_close = batch.flags & BUNNY_BATCH_MUTATE || LOAD(control->stop);
  batch.input = control->next;
  /* Start-up, a faulting input or a background thread may have left counts behind. */
  discard_all_coverage();
}

static void note_resources(void) {
  struct rusage usage;
  if (getrusage(RUSAGE_SELF, &usage) == 0) bunny_shared->control.peak_memory_kb = usage.ru_maxrss;
  int lowest = lowest_free_descriptor();
  bunny_shared->additions.leaked_descriptors = lowest < 0 ? UINT32_MAX
                                               : lowest > first_free_descriptor
                                                   ? (uint32_t)(lowest - first_free_descriptor)
                                                   : 0;
}

static void close_batch(void) {
  if (in_process) note_resources();
  batch.is_open = false;
  batch.end = 0;
  bunny_complete_request();
}

static void start_pass(void) {
  if (!batch.is_open) {
    open_batch();
  } else if (batch.pass == LAZY && !bunny_shared->control.faulted && discard_all_coverage()) {
    bunny_forget_reached_spans();
    batch.pass = REPEAT;
    batch.end = batch.input;
    STORE(bunny_shared->control.next, batch.input = batch.first);
    return;
  }
  if (batch.must_close || batch.input >= batch.count) {
    close_batch();
    return;
  }
  batch.pass = in_process && batch.flags & BUNNY_BATCH_LAZY ? LAZY : THOROUGH;
  batch.first = batch.input;
  batch.end = batch.pass == LAZY && batch.count - batch.first > LAZY_STRETCH ? batch.first + LAZY_STRETCH : batch.count;
}

const uint8_t *bunny_begin_input(size_t *size) {
  while (batch.input >= batch.end) start_pass();
  uint32_t start = bunny_shared->offsets[batch.input];
  *size = batch.length = bunny_shared->offsets[batch.input + 1] - start;
  if (batch.flags & BUNNY_BATCH_TRACED) bunny_record_input(batch.input);
  if (batch.flags & BUNNY_BATCH_TIMED) batch.began = bunny_now();
  /* A crashing harness never comes back; `next` and this flag are how the engine knows which input to blame. */
  STORE(bunny_shared->control.started, 1);
  return bunny_shared->inputs + start;
}

enum bunny_verdict bunny_verdict_of(int result) {
  struct bunny_control *control = &bunny_shared->control;
  if (control->crashed_pid) return BUNNY_FAULTED;
  if (result == 0) return BUNNY_RAN;
  control->rejected_runs++;
  control->last_rejection = result;
  return BUNNY_DISREGARD;
}

/* Of a batch's ordinary suspects the first will do: the next batch has more. */
static void note_suspect(bool was_find) {
  uint32_t count = bunny_shared->control.suspect_count;
  if (count >= BUNNY_MAX_SUSPECTS || (count > 0 && !was_find)) return;
  bunny_shared->suspects[count] = batch.input * 2 + was_find;
  bunny_shared->control.suspect_count = count + 1;
}

/* Returns false when there may be no room for another find. */
static bool judge(enum bunny_verdict verdict) {
  uint64_t took = batch.flags & BUNNY_BATCH_TIMED ? bunny_now() - batch.began : 0;
  size_t count;
  const struct bunny_span *spans = bunny_spans(in_process, &count);
  if (batch.pass == LAZY) spans = bunny_reached_spans(spans, &count, bunny_span_generation);
  if (verdict == BUNNY_DISREGARD) {
    bunny_discard_coverage(spans, count);
    bunny_shared->paths[batch.input] = 0;
    return true;
  }
  uint32_t words_before = bunny_shared->control.find_words;
  bool has_room = bunny_judge(spans, count, batch.input, batch.length, took < UINT32_MAX ? took : UINT32_MAX);
  if (verdict == BUNNY_MAY_LEAK) note_suspect(bunny_shared->control.find_words != words_before);
  return has_room;
}

void bunny_end_input(enum bunny_verdict verdict) {
  struct bunny_control *control = &bunny_shared->control;
  bool goes_on = false;
  if (verdict == BUNNY_FAULTED) {
    control->faulted = 1;
  } else {
    goes_on = judge(verdict) && (batch.pass == REPEAT || !LOAD(control->stop));
    STORE(control->started, 0);
    STORE(control->next, ++batch.input);
  }
  if (goes_on) return;
  batch.must_close = true;
  batch.end = batch.input;
}
