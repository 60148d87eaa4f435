/* Runs a program with its own main in a fork of itself, or afresh if it cannot fork. */
#include "../base/affinity.h"
#include "serve.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* A target that is gone before it makes contact has not seen the input, so it is given another start. */
enum { CONTACT_ATTEMPTS = 3 };
/* One run in this many is left unbound, which is the kernel's chance to move the server off a busy core. */
enum { UNBOUND_EVERY = 32 };

/* The server is bound while it forks and waits, so that each run starts on its core. */
static bool is_bound;
static cpu_set_t allowed_cpus;

static bool fail_delivery(void) {
  if (!bunny_shared->control.delivery_errno) bunny_shared->control.delivery_errno = errno;
  return false;
}

/* Returns only in the server. */
BUNNY_IN_EVERY_RUN static bool start_program(void (*start_main)(void)) {
  pid_t worker = bunny_fork_worker();
  if (worker != 0) return worker > 0;
  if (is_bound) bunny_unbind(&allowed_cpus);
  if (bunny_shared->control.delivery == BUNNY_DELIVER_LISTEN) bunny_close_listener();
  /* A fork that checks a rerunner must hand out the same addresses, since a program may hash them. */
  if (bunny_is_muted) bunny_warm_heap();
  start_main();
  fail_delivery();
  bunny_quit(EXIT_FAILURE);
}

bool bunny_has_ended_well(int wait_status) {
  struct bunny_control *control = &bunny_shared->control;
  control->wait_status = wait_status;
  if (control->flags & BUNNY_BATCH_TRACED && !bunny_is_muted) bunny_record_exit(wait_status);
  return !bunny_is_crash(wait_status) && !control->crashed_pid && !control->delivery_errno &&
         (!control->memory_limit_kb || control->peak_memory_kb <= control->memory_limit_kb);
}

BUNNY_IN_EVERY_RUN bool bunny_run_fork(const uint8_t *data, size_t size, void (*start_main)(void)) {
  static unsigned runs;
  is_bound = ++runs % UNBOUND_EVERY != 0 && bunny_bind(sched_getcpu(), &allowed_cpus);
  bool went_well = bunny_deliver(data, size) && start_program(start_main) ? bunny_has_ended_well(bunny_await_worker())
                                                                          : fail_delivery();
  if (is_bound) bunny_unbind(&allowed_cpus);
  bunny_sweep();
  return went_well;
}

bool bunny_run_peer(const uint8_t *data, size_t size, void (*start_main)(void)) {
  for (int attempt = 1;; attempt++) {
    if (!bunny_prepare_connection() || !start_program(start_main)) return fail_delivery();
    bool made_contact = bunny_converse(data, size);
    if (!made_contact && (errno != ESRCH || attempt == CONTACT_ATTEMPTS)) fail_delivery();
    int wait_status = bunny_dismiss_worker();
    bunny_close_listener();
    bunny_sweep();
    if (made_contact || bunny_shared->control.delivery_errno) return bunny_has_ended_well(wait_status);
  }
}
