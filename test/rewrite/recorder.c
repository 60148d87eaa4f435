/* Stands in for the runtime, for one unit. With RECORD set it opens every gate; with RECORD=print it also prints, when
 * the program ends, each probe's values and then the counters. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../runtime/unit.h"

enum { MAX_EVENTS = 4096, FIRST_PROBE = 1000, COMPARE_BYTES = 3, PARSE_NUMBER = 6 };

static struct event {
  uint64_t site, values[3];
  char text[8]; /* What the first value pointed to at the time. */
} events[MAX_EVENTS];
static unsigned event_count;
static struct bunny_unit *recorded;

void record(uint64_t site, uint64_t a, uint64_t b, uint64_t c) {
  unsigned slot = __atomic_fetch_add(&event_count, 1, __ATOMIC_RELAXED);
  if (slot >= MAX_EVENTS) return;
  struct event *event = &events[slot];
  *event = (struct event){site - FIRST_PROBE, {a, b, c}, ""};
  uint8_t kind = recorded->probe_kinds[event->site];
  if (kind < COMPARE_BYTES || kind > PARSE_NUMBER) return;
  for (unsigned i = 0; i < 3 && ((const char *)a)[i]; i++) event->text[i] = ((const char *)a)[i];
}

#ifdef __x86_64__
void trampoline(void);
__asm__(".text\n"
        "trampoline:\n"
        "  push %rbp; mov %rsp, %rbp\n"
        "  push %rax; push %rcx; push %rdx; push %rsi; push %rdi; push %r8; push %r9; push %r10; push %r11\n"
        "  sub $512, %rsp; and $-16, %rsp; fxsave (%rsp)\n"
        "  mov 16(%rbp), %rdi; add 24(%rbp), %rdi; mov 32(%rbp), %rsi; mov 40(%rbp), %rdx; mov 48(%rbp), %rcx\n"
        "  call record\n"
        "  fxrstor (%rsp); lea -72(%rbp), %rsp\n"
        "  pop %r11; pop %r10; pop %r9; pop %r8; pop %rdi; pop %rsi; pop %rdx; pop %rcx; pop %rax; pop %rbp\n"
        "  ret $168\n");
#endif

void __bunny_register(struct bunny_unit *unit) {
  if (!getenv("RECORD")) return;
  recorded = unit;
  unit->first_probe = FIRST_PROBE;
  unit->probe = record;
#ifdef __x86_64__
  unit->trampoline = trampoline;
#endif
  memset(unit->gates, 1, unit->probe_count);
}

static void print_bytes(const char *name, const uint8_t *bytes, uint64_t count) {
  printf("\"%s\": \"", name);
  for (uint64_t i = 0; i < count; i++) printf("%02x", bytes[i]);
  printf("\", ");
}

void __bunny_unregister(struct bunny_unit *unit) {
  if (!recorded || strcmp(getenv("RECORD"), "print") != 0) return;
  printf("{");
  print_bytes("counters", unit->counters, unit->counter_count);
  print_bytes("kinds", unit->probe_kinds, unit->probe_count);
  print_bytes("table", unit->table, unit->table_size);
  printf("\"version\": %d, \"offset\": %d, \"moduleSize\": %d, \"misalignment\": %d, \"events\": [", (int)unit->version,
         (int)(unit->counters - unit->module_start), (int)(unit->module_end - unit->module_start),
         (int)((uintptr_t)unit->counters % BUNNY_COUNTER_ALIGNMENT));
  for (unsigned i = 0; i < event_count && i < MAX_EVENTS; i++) {
    const uint64_t *values = events[i].values;
    printf("%s[%d, \"%lld\", \"%lld\", \"%lld\", \"%s\"]", i ? ", " : "", (int)events[i].site, (long long)values[0],
           (long long)values[1], (long long)values[2], events[i].text);
  }
  printf("]}\n");
}
