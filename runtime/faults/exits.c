/* Sees the program leave. One that catches its own crash and then exits, even with zero, has crashed all the same. */
#include "faults.h"

#include <execinfo.h>
#include <stdlib.h>
#include <unistd.h>

enum { DEEPEST_HANDLER = 64, KERNEL_SIGSET_SIZE = 8 };

static void (*exit_handler)(void);

BUNNY_IN_EVERY_RUN static uint64_t blocked_signals(void) {
  uint64_t blocked = 0;
  bunny_syscall(SYS_rt_sigprocmask, SIG_BLOCK, 0, (long)&blocked, KERNEL_SIGSET_SIZE, 0, 0);
  return blocked;
}

/* A handler returns into the C library's trampoline, and the frame after that is where the signal came. */
static uintptr_t place_of_signal(int signal_number) {
  struct sigaction action;
  void *addresses[DEEPEST_HANDLER];
  if (sigaction(signal_number, NULL, &action) != 0) return 0;
  for (int i = 0, count = backtrace(addresses, DEEPEST_HANDLER); i + 1 < count; i++)
    if ((uintptr_t)addresses[i] == (uintptr_t)action.sa_restorer) return (uintptr_t)addresses[i + 1];
  return 0;
}

/* A signal is blocked while its handler runs. If harmless ones are too, that does not tell which of them came. */
BUNNY_IN_EVERY_RUN static void expose_caught_crash(void) {
  static const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
  uint64_t blocked = blocked_signals();
  if (blocked == 0 || blocked >> (SIGTERM - 1) & 1 || !bunny_shared || !bunny_shared->control.server_pid) return;
  for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
    uintptr_t place = blocked >> (signals[i] - 1) & 1 ? place_of_signal(signals[i]) : 0;
    if (!place) continue;
    bunny_note_crash();
    bunny_print("\n==%d==ERROR: Bunny: signal %d\n", getpid(), signals[i]);
    bunny_print_stack('#', place);
    bunny_die_of(signals[i]);
  }
}

/* See module/globals.c. */
BUNNY_EXPORT bool __bunny_is_exiting;

BUNNY_IN_EVERY_RUN __attribute__((destructor)) static void bunny_before_exit(void) {
  __bunny_is_exiting = bunny_shared;
  if (bunny_shared) expose_caught_crash();
  if (exit_handler) exit_handler();
}

void bunny_on_exit(void (*handler)(void)) {
  exit_handler = handler;
  /* So that it comes before the program's own handlers and destructors. */
  atexit(bunny_before_exit);
}

/* The link redirects the program's calls here. These are weak, since a project's tests may wrap the same functions. */
_Noreturn void __real__exit(int code);
_Noreturn void __real__Exit(int code);

__attribute__((weak)) _Noreturn void __wrap__exit(int code) {
  bunny_before_exit();
  __real__exit(code);
}

__attribute__((weak)) _Noreturn void __wrap__Exit(int code) {
  bunny_before_exit();
  __real__Exit(code);
}
