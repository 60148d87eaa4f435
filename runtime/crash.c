/* Gives a crash a stack when there is no sanitizer to print one, in the form that sanitizers use. */
#include "runtime.h"

#include <execinfo.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

enum { DEEPEST_STACK = 64, HANDLER_STACK_SIZE = 1 << 17, SECONDS_TO_UNWIND = 1 };

static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS, SIGXCPU, SIGXFSZ};

void __sanitizer_set_death_callback(void (*callback)(void)) __attribute__((weak));

/* Build tools that leak must not fail the build. A program's own definition takes the place of this one. */
BUNNY_EXPORT __attribute__((weak)) const char *__asan_default_options(void) { return "detect_leaks=0"; }

bool bunny_is_crash(int wait_status) {
  if (!WIFSIGNALED(wait_status)) return false;
  int signal_number = WTERMSIG(wait_status);
  for (size_t i = 0; i < sizeof crash_signals / sizeof *crash_signals; i++)
    if (signal_number == crash_signals[i]) return true;
  return signal_number == SIGKILL || signal_number == BUNNY_SIGNAL_INTERRUPT;
}

static void note_crash(void) {
  uint32_t nobody = 0;
  __atomic_compare_exchange_n(&bunny_shared->control.crashed_pid, &nobody, getpid(), false, __ATOMIC_RELEASE,
                              __ATOMIC_RELAXED);
}

/* stdio's streams may be locked or corrupt by now; formatting into a buffer needs neither them nor the heap. */
#define PRINT(...)                                                                                                     \
  do {                                                                                                                 \
    char line[BUNNY_MAX_PATH + 128];                                                                                   \
    int length = snprintf(line, sizeof line, __VA_ARGS__);                                                             \
    if (length >= (int)sizeof line || write(STDERR_FILENO, line, length) < 0) break;                                   \
  } while (0)

struct frame {
  int depth;
  uintptr_t address;
};

static int print_if_inside(struct dl_phdr_info *module, size_t size, void *data) {
  (void)size;
  const struct frame *frame = data;
  uintptr_t offset = frame->address - module->dlpi_addr;
  for (int i = 0; i < module->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || offset - segment->p_vaddr >= segment->p_memsz) continue;
    char own_path[BUNNY_MAX_PATH] = "";
    if (!module->dlpi_name[0] && readlink("/proc/self/exe", own_path, sizeof own_path - 1) < 0) return 0;
    PRINT("    #%d 0x%zx  (%s+0x%zx)\n", frame->depth, frame->address, own_path[0] ? own_path : module->dlpi_name,
          offset);
    return 1;
  }
  return 0;
}

static uintptr_t interrupted_address(const ucontext_t *context) {
#if defined(__x86_64__)
  return context->uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
  return context->uc_mcontext.pc;
#else
  (void)context;
  return 0;
#endif
}

static void print_stack(const ucontext_t *context) {
  void *addresses[DEEPEST_STACK];
  int count = backtrace(addresses, DEEPEST_STACK);
  int first = 0;
  while (first < count && (uintptr_t)addresses[first] != interrupted_address(context)) first++;
  if (first == count) first = 0;
  for (int i = first; i < count; i++) {
    /* A return address belongs to the line after the call. */
    struct frame frame = {i - first, (uintptr_t)addresses[i] - (i > first)};
    dl_iterate_phdr(print_if_inside, &frame);
  }
}

static int fatal_signal;

static _Noreturn void die(int ignored) {
  (void)ignored;
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, fatal_signal);
  signal(fatal_signal, SIG_DFL);
  sigprocmask(SIG_UNBLOCK, &only, NULL);
  raise(fatal_signal);
  _exit(128 + fatal_signal);
}

void bunny_die_with_stack(int signal_number, void *context) {
  /* The unwinder can deadlock or fault in a process this broken. Either way the first signal is the cause. */
  if (fatal_signal) die(0);
  fatal_signal = signal_number;
  signal(SIGALRM, die);
  alarm(SECONDS_TO_UNWIND);
  PRINT("\n==%d==ERROR: Bunny: signal %d\n", getpid(), signal_number);
  print_stack(context);
  die(0);
}

static void on_crash(int signal_number, siginfo_t *info, void *context) {
  (void)info;
  note_crash();
  bunny_die_with_stack(signal_number, context);
}

BUNNY_LARGE char bunny_handler_stack[HANDLER_STACK_SIZE];

void bunny_catch_crashes(void) {
  stack_t current;
  if (sigaltstack(NULL, &current) == 0 && current.ss_flags & SS_DISABLE)
    sigaltstack(&(stack_t){.ss_sp = bunny_handler_stack, .ss_size = sizeof bunny_handler_stack}, NULL);

  const struct sigaction ours = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  for (size_t i = 0; i < sizeof crash_signals / sizeof *crash_signals; i++) {
    struct sigaction existing;
    if (sigaction(crash_signals[i], NULL, &existing) == 0 && existing.sa_handler == SIG_DFL)
      sigaction(crash_signals[i], &ours, NULL);
  }
  if (__sanitizer_set_death_callback) __sanitizer_set_death_callback(note_crash);
}

/* The first backtrace loads a library, which is safer done before the heap is damaged. A fork server goes without:
 * the extra mappings would slow every fork. */
void bunny_load_unwinder(void) {
  void *address;
  backtrace(&address, 1);
}
