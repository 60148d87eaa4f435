/* Where a probe with an open gate enters the runtime. The program must not be able to tell: no register, no errno and
 * no memory of its own may change. */
#include "probes.h"

BUNNY_LARGE struct bunny_site bunny_sites[BUNNY_MAX_PROBES];
bool bunny_is_muted;

BUNNY_IN_EVERY_RUN __attribute__((used)) void bunny_on_probe(uint64_t site, uint64_t a, uint64_t b, uint64_t c) {
  if (bunny_is_muted) return;
  const uint64_t values[3] = {a, b, c};
  uint8_t gate = bunny_sites[site].gate;
  enum bunny_probe_kind kind = bunny_sites[site].kind;
  bunny_note_outcome(site, kind, values);
  if (gate & BUNNY_GATE_WATCH) bunny_watch(site, kind, gate, values);
  if (gate & BUNNY_GATE_RECORD) bunny_record(site, kind, gate, values);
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
