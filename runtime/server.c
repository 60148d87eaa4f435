/* The two ways to run a target: a harness in a loop, and a program with its own main in a fork of itself. */
#include "runtime.h"

#include <errno.h>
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

static bool run_harness_on_parts(const uint8_t *data, size_t size) {
  data = bunny_join_parts(data, &size);
  return run_harness(data, size);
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
  bunny_serve_batches(control->part_count ? run_harness_on_parts : run_harness, true);
}

/* A target that is gone before it makes contact has not seen the input, so it is given another start. */
enum { CONTACT_ATTEMPTS = 3 };

/* For the compiler's own longjmp: the C library's lies in pages that each run would have to fault in. */
static void *resume_program[5];
static const char *program_to_exec;
static char **arguments_to_exec;

static bool fail_delivery(void) {
  if (!bunny_shared->control.delivery_errno) bunny_shared->control.delivery_errno = errno;
  return false;
}

/* Returns only in the server. */
BUNNY_IN_EVERY_RUN static bool start_program(void) {
  pid_t worker = bunny_fork_worker();
  if (worker != 0) return worker > 0;
  if (bunny_shared->control.delivery == BUNNY_DELIVER_LISTEN) bunny_close_listener();
  if (!program_to_exec) __builtin_longjmp(resume_program, 1);
  execv(program_to_exec, arguments_to_exec);
  fail_delivery();
  _exit(EXIT_FAILURE);
}

static bool ended_well(int wait_status) {
  struct bunny_control *control = &bunny_shared->control;
  control->wait_status = wait_status;
  if (control->flags & BUNNY_BATCH_TRACED) bunny_record_exit(wait_status);
  return !bunny_is_crash(wait_status) && !control->crashed_pid && !control->delivery_errno &&
         (!control->memory_limit_kb || control->peak_memory_kb <= control->memory_limit_kb);
}

BUNNY_IN_EVERY_RUN static bool run_program(const uint8_t *data, size_t size) {
  if (!bunny_deliver(data, size) || !start_program()) return fail_delivery();
  return ended_well(bunny_await_worker());
}

static bool run_peer(const uint8_t *data, size_t size) {
  for (int attempt = 1;; attempt++) {
    if (!bunny_prepare_connection() || !start_program()) return fail_delivery();
    bool made_contact = bunny_converse(data, size);
    if (!made_contact && (errno != ESRCH || attempt == CONTACT_ATTEMPTS)) fail_delivery();
    int wait_status = bunny_dismiss_worker();
    bunny_close_listener();
    if (made_contact || bunny_shared->control.delivery_errno) return ended_well(wait_status);
  }
}

static _Noreturn void serve_runs(void) {
  /* Sets up the heap once, instead of in every run. */
  void *volatile block = malloc(1);
  free(block);
  announce(false);
  bunny_serve_batches(bunny_shared->control.delivery >= BUNNY_DELIVER_TCP ? run_peer : run_program, false);
}

void bunny_serve_command(const char *program, char **arguments) {
  program_to_exec = program;
  arguments_to_exec = arguments;
  serve_runs();
}

/* The runtime is linked last, so this runs after the program's own constructors and their cost is paid once. */
__attribute__((constructor)) static void serve_program(int argc, char **argv) {
  (void)argc;
  if (bunny_connect() != BUNNY_SERVING || &bunny_has_driver) return;
  if (!bunny_is_alone()) bunny_serve_command("/proc/self/exe", argv);
  if (__builtin_setjmp(resume_program) == 0) serve_runs();
}
