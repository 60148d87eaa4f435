/* A run's handlers are only written down. Any signal ends the rerunner, and a fork shows what the program makes of it.
 */
#include "rerun.h"

#include <errno.h>

enum { SIGNALS = 65, SET_SIZE = 8 };

/* As the kernel has it. */
struct action {
  uintptr_t handler, flags, restorer, mask;
};

static struct {
  struct action first[SIGNALS], now[SIGNALS];
  bool has_new_actions;
  uint64_t first_mask;
  bool has_new_mask;
} * state;

static uint64_t bit_of(int signal_number) { return 1ull << (signal_number - 1); }

void bunny_prepare_signals(void) {
  state = bunny_keep_apart(sizeof *state);
  const struct action fatal = {(uintptr_t)SIG_DFL, 0, 0, 0};
  for (int number = 1; number < SIGNALS; number++) {
    BUNNY_GATE(SYS_rt_sigaction, number, NULL, &state->first[number], SET_SIZE);
    if (state->first[number].handler > (uintptr_t)SIG_IGN) BUNNY_GATE(SYS_rt_sigaction, number, &fatal, NULL, SET_SIZE);
  }
  state->has_new_actions = true;
  BUNNY_GATE(SYS_rt_sigprocmask, SIG_BLOCK, NULL, &state->first_mask, SET_SIZE);
  state->first_mask &= ~bit_of(SIGSYS);
  state->has_new_mask = true;
}

static void set_action(struct bunny_call *call) {
  const unsigned number = call->arguments[0];
  const struct action *wanted = (const struct action *)call->arguments[1];
  if (number == 0 || number >= SIGNALS || (wanted && (number == SIGKILL || number == SIGSTOP))) {
    call->result = -EINVAL;
    return;
  }
  const struct action old = state->now[number];
  if (wanted) state->now[number] = *wanted;
  if (call->arguments[2]) *(struct action *)call->arguments[2] = old;
  state->has_new_actions = true;
}

/* The mask takes effect when the filter's handler returns. */
static void set_mask(struct bunny_call *call) {
  uint64_t *mask = (uint64_t *)&call->context->uc_sigmask;
  const uint64_t old = *mask, given = *(const uint64_t *)call->arguments[1];
  const int how = call->arguments[0];
  *mask = how == SIG_BLOCK ? old | given : how == SIG_UNBLOCK ? old & ~given : given;
  *mask &= ~(bit_of(SIGSYS) | bit_of(BUNNY_SIGNAL_INTERRUPT));
  if (call->arguments[2]) *(uint64_t *)call->arguments[2] = old;
  state->has_new_mask = true;
}

bool bunny_handle_signal_call(struct bunny_call *call) {
  if (call->number == SYS_rt_sigaction)
    set_action(call);
  else if (call->number == SYS_rt_sigprocmask)
    set_mask(call);
  else if (call->number == SYS_sigaltstack)
    BUNNY_GATE(SYS_sigaltstack, NULL, call->arguments[1]);
  else
    return false;
  return true;
}

void bunny_reset_signals(void) {
  if (state->has_new_actions) bunny_copy(state->now, state->first, sizeof state->now);
  if (state->has_new_mask) BUNNY_GATE(SYS_rt_sigprocmask, SIG_SETMASK, &state->first_mask, NULL, SET_SIZE);
  state->has_new_actions = state->has_new_mask = false;
}
