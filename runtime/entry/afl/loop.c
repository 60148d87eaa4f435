/* __AFL_LOOP: each turn of the program's own loop runs one input. */
#include "afl.h"

#include <errno.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <unistd.h>

__attribute__((weak)) const bool bunny_starts_late = true;
const bool bunny_has_afl_loop = true;

static pid_t worker;
static bool is_in_turn;

static void end_turn(void) {
  if (is_in_turn) bunny_end_input(bunny_verdict_of(0));
  is_in_turn = false;
}

/* To AFL, a program that exits in mid-loop has done nothing wrong. */
static void replace_exiting_worker(void) {
  if (getpid() != worker || !bunny_is_replaceable_worker() || bunny_shared->control.crashed_pid) return;
  end_turn();
  bunny_hand_over();
}

static void begin_turn(void) {
  size_t size;
  const uint8_t *data = bunny_begin_input(&size);
  is_in_turn = true;
  if (bunny_fill_afl_buffer) {
    data = bunny_join_parts(data, &size);
    bunny_fill_afl_buffer(data, size);
    return;
  }
  __fpurge(stdin);
  clearerr(stdin);
  if (bunny_deliver(data, size)) return;
  bunny_shared->control.delivery_errno = errno;
  bunny_quit(1);
}

int __bunny_afl_loop(unsigned most_turns) {
  static unsigned turns;
  if (bunny_connect() != BUNNY_SERVING) return turns++ == 0;
  if (!worker) {
    bunny_start_workers(BUNNY_TRAIT_AFL_LOOP);
    worker = getpid();
    bunny_on_exit(replace_exiting_worker);
  }
  end_turn();
  if (turns++ == most_turns && most_turns > 0 && !bunny_shared->control.faulted) bunny_hand_over();
  begin_turn();
  return 1;
}
