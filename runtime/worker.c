/* Runs a harness for the engine: in a worker that is forked after initialisation, and replaced when it ends. */
#include "runtime.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static pid_t replaceable_worker;
static bunny_harness *served_harness;

static void supervise_workers(void) {
  struct bunny_control *control = &bunny_shared->control;
  for (pid_t worker; (worker = bunny_fork_worker()) >= 0;) {
    if (worker == 0) {
      replaceable_worker = getpid();
      return;
    }
    uint32_t wait_status = bunny_await_worker();
    if (control->is_handing_over) {
      control->is_handing_over = 0;
      continue;
    }
    control->wait_status = wait_status;
    if (LOAD(control->requested) != LOAD(control->completed)) {
      control->faulted = 1;
      STORE(control->completed, control->requested);
    }
    if (!bunny_ring_doorbell()) bunny_shut_down();
  }
}

void bunny_start_workers(uint32_t traits) {
  bunny_load_unwinder();
  /* A fork would lose the threads and children that initialisation started. Such a harness runs right here, and
   * the engine pays for a whole restart after each fault. */
  bool can_fork = bunny_is_alone();
  bunny_announce(traits | BUNNY_TRAIT_HARNESS);
  if (can_fork) supervise_workers();
  bunny_shared->control.worker_pid = getpid();
}

bool bunny_is_replaceable_worker(void) { return getpid() == replaceable_worker; }

void bunny_hand_over(void) {
  if (!bunny_is_replaceable_worker()) return;
  bunny_shared->control.is_handing_over = 1;
  bunny_quit(0);
}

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
  served_harness = harness;
  bunny_start_workers(traits | bunny_mutation_traits());
  bunny_install_checks((struct bunny_checks){.allocation_limit = control->memory_limit_kb * (size_t)1024,
                                             .leak_mode = control->leak_mode,
                                             .fail = bunny_report_failure});
  if (sigsetjmp(bunny_after_known_crash, true)) bunny_end_input(BUNNY_DISREGARD);
  bunny_allow_recovery();
  for (const bool has_parts = control->part_count != 0;;) {
    size_t size;
    bool may_leak;
    const uint8_t *data = bunny_begin_input(&size);
    if (has_parts) data = bunny_join_parts(data, &size);
    enum bunny_verdict verdict = bunny_verdict_of(bunny_call_harness(served_harness, data, size, &may_leak));
    bunny_end_input(verdict == BUNNY_RAN && may_leak ? BUNNY_MAY_LEAK : verdict);
  }
}
