/* Where a probe with an open gate enters the runtime. The program must not be able to tell: no register, no errno and
 * no memory of its own may change. */
#include "runtime.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SMALLEST_PAGE = 4096, KERNEL_SIGSET_SIZE = 8 };

BUNNY_IN_EVERY_RUN __attribute__((used)) void bunny_on_probe(uint64_t site, uint64_t a, uint64_t b, uint64_t c) {
  const uint64_t values[3] = {a, b, c};
  uint8_t gate = bunny_sites[site].gate;
  bunny_note_outcome(site, values);
  if (gate & BUNNY_GATE_WATCH) bunny_watch(site, gate, values);
  if (gate & BUNNY_GATE_RECORD) bunny_record(site, gate, values);
}

#ifdef __x86_64__
/* Both entries keep the registers that an ordinary call may clobber, and align the stack themselves. */
#define SAVE                                                                                                           \
  "endbr64; push %rbp; mov %rsp, %rbp;"                                                                                \
  "push %rax; push %rcx; push %rdx; push %rsi; push %rdi; push %r8; push %r9; push %r10; push %r11; and $-16, %rsp;"
#define CALL_AND_RESTORE                                                                                               \
  "call bunny_on_probe; lea -72(%rbp), %rsp;"                                                                          \
  "pop %r11; pop %r10; pop %r9; pop %r8; pop %rdi; pop %rsi; pop %rdx; pop %rcx; pop %rax; pop %rbp;"
#define FUNCTION(name, body)                                                                                           \
  ".pushsection .text.startup, \"ax\"; .p2align 4; .globl " name "; .hidden " name "; .type " name ", @function;" name \
  ":" body ".size " name ", . - " name "; .popsection"

__asm__(FUNCTION("bunny_probe_entry", SAVE CALL_AND_RESTORE "ret;"));
__asm__(FUNCTION("bunny_probe_trampoline",
                 SAVE "mov 16(%rbp), %rdi; add 24(%rbp), %rdi; mov 32(%rbp), %rsi; mov 40(%rbp), %rdx;"
                      "mov 48(%rbp), %rcx;" CALL_AND_RESTORE "ret $168;"));
#else
void bunny_probe_entry(uint64_t site, uint64_t a, uint64_t b, uint64_t c) { bunny_on_probe(site, a, b, c); }
void bunny_probe_trampoline(void) { __builtin_trap(); }
#endif

/* The kernel reads a signal set before it looks at what to do with it, so a nonsensical request fails in one of two
 * ways, and has no effect in either. */
static bool is_readable(uint64_t page) {
  if (page == 0) return false;
  int saved_errno = errno;
  bool readable = syscall(SYS_rt_sigprocmask, -1, page, NULL, KERNEL_SIGSET_SIZE) != 0 && errno == EINVAL;
  errno = saved_errno;
  return readable;
}

size_t bunny_peek(uint8_t *copy, uint64_t address, size_t length, bool is_string) {
  for (size_t i = 0; i < length; i++) {
    uint64_t at = address + i;
    if ((i == 0 || at % SMALLEST_PAGE == 0) && !is_readable(at - at % SMALLEST_PAGE)) return i;
    copy[i] = *(const volatile uint8_t *)(uintptr_t)at;
    if (is_string && copy[i] == 0) return i;
  }
  return length;
}
