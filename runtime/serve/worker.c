/* A worker runs many inputs. It is forked after the target's initialisation, and replaced when it ends. */
#include "serve.h"

#include <unistd.h>

static pid_t replaceable_worker;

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
