/* The rerunner's life: it takes a snapshot, and then starts main, sees it exit and puts all back, for each order. */
#include "rerun.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { OWN_STACK = 1 << 16, CLONE3 = 435 };

static struct {
  uint8_t stack[OWN_STACK];
  void (*start_main)(void);
  struct sigaction interrupt_action;
  uint32_t vector_mode;
  uint16_t float_mode;
} * state;

/* The program's stack is among what is put back. */
static _Noreturn void on_own_stack(void (*work)(void)) {
  __asm__ volatile("mov %0, %%rsp; call *%1" : : "r"(state->stack + OWN_STACK), "r"(work) : "memory");
  __builtin_unreachable();
}

static void start_run(void) {
  char byte;
  if (BUNNY_GATE(SYS_read, bunny_mail->orders_fd, &byte, 1) != 1) bunny_give_up(BUNNY_FORKS_NEVER);
  if (bunny_mail->has_new_gates) {
    bunny_apply_gates();
    bunny_amend_snapshot();
  }
  bunny_run_number = bunny_mail->run_number;
  bunny_is_muted = bunny_mail->is_muted;
  /* A signal's handler, which is where the last run ended, starts with the default rounding. */
  __asm__ volatile("ldmxcsr %0; fninit; fldcw %1" : : "m"(state->vector_mode), "m"(state->float_mode));
  state->start_main();
}

static void end_run(void) {
  bunny_reset_files();
  bunny_reset_signals();
  bunny_reset_memory();
  bunny_restore_snapshot();
  BUNNY_GATE(SYS_write, bunny_mail->results_fd, "", 1);
  start_run();
}

static _Noreturn void leave_to_fork(enum bunny_fork_reason reason) {
  bunny_mail->reason = reason;
  bunny_mail->is_left_to_fork = true;
  on_own_stack(end_run);
}

static _Noreturn void refuse(const struct bunny_call *call) {
  const long number = bunny_mail->refused_call = call->number;
  const bool is_thread = number == CLONE3 ? *(const uint64_t *)call->arguments[0] & CLONE_THREAD
                                          : number == SYS_clone && call->arguments[0] & CLONE_THREAD;
  if (call->is_too_large) leave_to_fork(BUNNY_FORKS_MEMORY);
  /* The C library guards a new thread's stack first. */
  if (is_thread || (number == SYS_mmap && call->arguments[3] & MAP_STACK && call->arguments[2] == PROT_NONE))
    leave_to_fork(BUNNY_FORKS_THREAD);
  if (number == CLONE3 || (number >= SYS_clone && number <= SYS_execve) || number == SYS_pipe || number == SYS_pipe2)
    leave_to_fork(BUNNY_FORKS_PROCESS);
  leave_to_fork(number == SYS_socket || number == SYS_socketpair ? BUNNY_FORKS_SOCKET : BUNNY_FORKS_CALL);
}

/* The server keeps this process on its own core, which the program must not take for the whole machine. */
static bool tell_cpus(struct bunny_call *call) {
  if (call->number != SYS_sched_getaffinity) return false;
  bunny_pass_on(call);
  if (call->result > 0 && call->result <= (long)sizeof bunny_mail->allowed_cpus)
    bunny_copy((void *)call->arguments[2], bunny_mail->allowed_cpus, call->result);
  return true;
}

static void on_call(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number;
  greg_t *r = ((ucontext_t *)context)->uc_mcontext.gregs;
  struct bunny_call call = {
      info->si_syscall, {r[REG_RDI], r[REG_RSI], r[REG_RDX], r[REG_R10], r[REG_R8], r[REG_R9]}, 0, false, context};
  if (bunny_mail->was_interrupted) {
    bunny_pass_on(&call);
  } else if (call.number == SYS_exit_group) {
    bunny_mail->wait_status = (call.arguments[0] & 0xff) << 8;
    on_own_stack(end_run);
  } else if (!bunny_handle_file_call(&call) && !bunny_handle_memory_call(&call) && !bunny_handle_signal_call(&call) &&
             !tell_cpus(&call)) {
    refuse(&call);
  }
  r[REG_RAX] = call.result;
}

/* The engine wants the stack of a run that is stuck. This process will not run another, so anything goes. */
static void on_interrupt(int signal_number, siginfo_t *info, void *context) {
  bunny_mail->was_interrupted = true;
  state->interrupt_action.sa_sigaction(signal_number, info, context);
}

static void leave_crash_to_fork(bool can_resume) {
  (void)can_resume;
  leave_to_fork(BUNNY_FORKS_NEVER);
}

/* Each page that has been written since the fork would be put back after every run, unless another process shares it
 * again. That one only sleeps, until the server ends it. */
static void share_pages_again(void) {
  if (!(bunny_shared->additions.sanitizers & BUNNY_SANITIZER_ADDRESS) || BUNNY_GATE(SYS_fork) != 0) return;
  BUNNY_GATE(SYS_close, bunny_mail->results_fd);
  BUNNY_GATE(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
  for (;;) BUNNY_GATE(SYS_pause);
}

static void begin(void) {
  share_pages_again();
  const int first_free_fd = bunny_prepare_files();
  bunny_prepare_memory();
  bunny_exempt(bunny_sites, sizeof bunny_sites);
  bunny_exempt(bunny_quotas, sizeof bunny_quotas);
  bunny_reset_signals();
  bunny_take_snapshot();
  bunny_install_filter(first_free_fd);
  start_run();
}

void bunny_become_rerunner(struct bunny_rerun_mail *mail, void (*start_main)(void)) {
  bunny_mail = mail;
  state = bunny_keep_apart(sizeof *state);
  state->start_main = start_main;
  __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(state->vector_mode), "=m"(state->float_mode));
  bunny_before_crash(leave_crash_to_fork);
  sigaction(BUNNY_SIGNAL_INTERRUPT, NULL, &state->interrupt_action);
  bunny_prepare_signals();
  struct sigaction action = {.sa_sigaction = on_interrupt, .sa_flags = state->interrupt_action.sa_flags};
  sigaction(BUNNY_SIGNAL_INTERRUPT, &action, NULL);
  action = (struct sigaction){.sa_sigaction = on_call, .sa_flags = SA_SIGINFO | SA_NODEFER};
  sigaction(SIGSYS, &action, NULL);
  on_own_stack(begin);
}
