/* Notices that the target is dying, tells the engine, and gives the crash a stack. */
#include "faults.h"

#include <sys/wait.h>
#include <unistd.h>

enum { HANDLER_STACK_SIZE = 1 << 17, SECONDS_TO_UNWIND = 1 };

static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS, SIGXCPU, SIGXFSZ};

void __sanitizer_set_death_callback(void (*callback)(void)) __attribute__((weak));

bool bunny_is_crash(int wait_status) {
  if (!WIFSIGNALED(wait_status)) return false;
  int signal_number = WTERMSIG(wait_status);
  for (size_t i = 0; i < sizeof crash_signals / sizeof *crash_signals; i++)
    if (signal_number == crash_signals[i]) return true;
  return signal_number == SIGKILL || signal_number == BUNNY_SIGNAL_INTERRUPT;
}

void bunny_note_crash(void) {
  uint32_t nobody = 0;
  __atomic_compare_exchange_n(&bunny_shared->control.crashed_pid, &nobody, getpid(), false, __ATOMIC_RELEASE,
                              __ATOMIC_RELAXED);
}

void bunny_die_of(int signal_number) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal_number);
  sigaction(signal_number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
  sigprocmask(SIG_UNBLOCK, &only, NULL);
  raise(signal_number);
  bunny_quit(128 + signal_number);
}

static int fatal_signal;

static void give_up_unwinding(int ignored) {
  (void)ignored;
  bunny_die_of(fatal_signal);
}

void bunny_die_with_stack(int signal_number, const siginfo_t *info, void *context) {
  /* The unwinder can deadlock or fault in a process this broken. Either way the first signal is the cause. */
  if (fatal_signal) bunny_die_of(fatal_signal);
  fatal_signal = signal_number;
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = give_up_unwinding}, NULL);
  alarm(SECONDS_TO_UNWIND);
  if (signal_number == SIGSEGV && bunny_is_near_stack_pointer(context, info->si_addr)) {
    bunny_print("\n==%d==ERROR: Bunny: stack overflow\n", getpid());
  } else {
    bunny_print("\n==%d==ERROR: Bunny: signal %d\n", getpid(), signal_number);
  }
  bunny_print_stack('#', bunny_interrupted_address(context));
  bunny_die_of(signal_number);
}

static bool has_sanitizer_report;
static void (*crash_hook)(bool can_resume);

void bunny_before_crash(void (*hook)(bool can_resume)) { crash_hook = hook; }

static void on_crash(int signal_number, siginfo_t *info, void *context) {
  if (has_sanitizer_report) bunny_die_of(signal_number);
  bunny_undo_wild_call(info, context);
  if (crash_hook) crash_hook(true);
  bunny_note_crash();
  bunny_die_with_stack(signal_number, info, context);
}

static void after_sanitizer_report(void) {
  has_sanitizer_report = true;
  if (crash_hook) crash_hook(false);
  bunny_note_crash();
}

static struct sigaction sanitizers_action;

static void prepare_for_sanitizer(int signal_number, siginfo_t *info, void *context) {
  bunny_undo_wild_call(info, context);
  sanitizers_action.sa_sigaction(signal_number, info, context);
}

static void step_in_before_sanitizer(void) {
  if (sigaction(SIGSEGV, NULL, &sanitizers_action) != 0 || !(sanitizers_action.sa_flags & SA_SIGINFO)) return;
  struct sigaction ours = sanitizers_action;
  ours.sa_sigaction = prepare_for_sanitizer;
  sigaction(SIGSEGV, &ours, NULL);
}

BUNNY_LARGE char bunny_handler_stack[HANDLER_STACK_SIZE];

void bunny_handle_crash_signals(bunny_signal_handler *handler) {
  stack_t current;
  if (sigaltstack(NULL, &current) == 0 && current.ss_flags & SS_DISABLE)
    sigaltstack(&(stack_t){.ss_sp = bunny_handler_stack, .ss_size = sizeof bunny_handler_stack}, NULL);

  const struct sigaction ours = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  for (size_t i = 0; i < sizeof crash_signals / sizeof *crash_signals; i++) {
    struct sigaction existing;
    if (sigaction(crash_signals[i], NULL, &existing) == 0 && existing.sa_handler == SIG_DFL)
      sigaction(crash_signals[i], &ours, NULL);
  }
}

void bunny_catch_crashes(void) {
  if (bunny_sanitizers()) step_in_before_sanitizer();
  bunny_handle_crash_signals(on_crash);
  if (__sanitizer_set_death_callback) __sanitizer_set_death_callback(after_sanitizer_report);
}
