/* The two ways to run a target: a harness in a loop, and a program with its own main in a fork of itself. */
#include "runtime.h"

#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Defined beside the harness driver's main, which starts the server itself. */
extern const bool bunny_has_driver __attribute__((weak));

static void announce(bool is_harness) {
  bunny_adopt_descendants();
  bunny_shared->control.is_harness = is_harness;
  STORE(bunny_shared->control.server_pid, getpid());
  bunny_ring_doorbell();
}

void bunny_call_harness(bunny_harness *harness, const uint8_t *data, size_t size) {
  /* An exact-size copy on the heap, so that a sanitizer sees a read one byte past the end. */
  uint8_t *copy = malloc(size);
  if (size) {
    if (!copy) abort();
    memcpy(copy, data, size);
  }
  harness(copy, size);
  free(copy);
}

static bunny_harness *served_harness;

static bool run_harness(const uint8_t *data, size_t size) {
  bunny_call_harness(served_harness, data, size);
  return !bunny_shared->control.crashed_pid;
}

void bunny_serve_harness(bunny_harness *harness) {
  struct bunny_control *control = &bunny_shared->control;
  served_harness = harness;
  bunny_load_unwinder();
  /* A fork would lose the threads and children that initialisation started. Such a harness runs right here, and
   * the engine pays for a whole restart after each fault. */
  bool can_fork = bunny_is_alone();
  announce(true);
  while (can_fork && bunny_fork_worker() > 0) {
    control->wait_status = bunny_await_worker();
    if (LOAD(control->requested) != LOAD(control->completed)) {
      control->faulted = 1;
      STORE(control->completed, control->requested);
    }
    bunny_ring_doorbell();
  }
  control->worker_pid = getpid();
  bunny_serve_batches(run_harness, true);
}

static jmp_buf resume_program;
static char **arguments_to_exec;

static bool run_program(const uint8_t *data, size_t size) {
  struct bunny_control *control = &bunny_shared->control;
  if (!bunny_deliver(data, size)) return false;
  pid_t worker = bunny_fork_worker();
  if (worker < 0) return false;
  if (worker == 0) {
    if (!arguments_to_exec) _longjmp(resume_program, 1);
    execv("/proc/self/exe", arguments_to_exec);
    abort();
  }
  control->wait_status = bunny_await_worker();
  return !bunny_is_crash(control->wait_status) && !control->crashed_pid &&
         (!control->memory_limit_kb || control->peak_memory_kb <= control->memory_limit_kb);
}

/* The runtime is linked last, so this runs after the program's own constructors and their cost is paid once. */
__attribute__((constructor)) static void serve_program(int argc, char **argv) {
  (void)argc;
  if (bunny_connect() != BUNNY_SERVING || &bunny_has_driver) return;
  if (!bunny_is_alone()) arguments_to_exec = argv;
  announce(false);
  if (_setjmp(resume_program) == 0) bunny_serve_batches(run_program, false);
}
