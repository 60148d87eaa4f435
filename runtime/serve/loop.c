/* Runs a harness for the engine, one input after another. */
#include "serve.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static bunny_harness *served_harness;

/* The write has already happened. On a copy that cannot be written it faults, and so gives its stack. */
static void bunny_repeat_write(const uint8_t *input, size_t size) {
  uint8_t *copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (copy != MAP_FAILED && mprotect(memcpy(copy, input, size), size, PROT_READ) == 0) served_harness(copy, size);
}

/* src/triage/report-parser.ts reads these lines. */
static void bunny_report_failure(enum bunny_failure failure, const uint8_t *input, size_t size) {
  if (failure == BUNNY_WROTE_TO_INPUT) {
    bunny_print("\n==%d==ERROR: Bunny: write to input\n", getpid());
    bunny_repeat_write(input, size);
  } else if (failure != BUNNY_LEAKED) {
    bunny_skip_known_crash(false);
    if (failure == BUNNY_EXITED) bunny_print("\n==%d==ERROR: Bunny: exit\n", getpid());
    if (failure == BUNNY_ALLOCATED_TOO_MUCH) bunny_print("\n==%d==ERROR: Bunny: malloc(%zu)\n", getpid(), size);
    bunny_print_stack('#', 0);
  }
  bunny_note_crash();
  bunny_quit(1);
}

void bunny_serve_harness(bunny_harness *harness, uint32_t traits) {
  struct bunny_control *control = &bunny_shared->control;
  const uint32_t block_limit_kb = bunny_shared->additions.block_limit_kb;
  served_harness = harness;
  bunny_adopt_extra_counters();
  bunny_start_workers(traits | bunny_mutation_traits());
  bunny_install_checks((struct bunny_checks){
      .allocation_limit = (block_limit_kb ? block_limit_kb : control->memory_limit_kb) * (size_t)1024,
      .leak_mode = control->leak_mode,
      .spares_heap = !bunny_is_heap_watched(),
      .fail = bunny_report_failure});
  if (sigsetjmp(bunny_after_known_crash, true)) bunny_end_input(BUNNY_DISREGARD);
  bunny_allow_recovery();
  for (const bool has_parts = control->part_count != 0;;) {
    size_t size;
    bool may_leak;
    const uint8_t *data = bunny_begin_input(&size);
    if (has_parts) data = bunny_join_parts(data, &size);
    enum bunny_verdict verdict = bunny_verdict_of(bunny_call_harness(served_harness, data, size, &may_leak));
    bunny_collect_extra_counters();
    bunny_end_input(verdict == BUNNY_RAN && may_leak ? BUNNY_MAY_LEAK : verdict);
  }
}
