/* Turns -fsanitize-coverage=trace-cmp, and a sanitizer's reports of memcmp and its kin, into probes. The compilers
 * number no comparisons, so a hash of the caller's address picks a probe from a fixed range for each kind. */
#include "hooks.h"

#include <stddef.h>
#include <string.h>

/* Positions in PROBE_KINDS; see src/rewrite/site-table.ts. */
enum kind { COMPARE = 0, COMPARE_FLOAT = 1, COMPARE_BYTES = 3, COMPARE_STRINGS = 4, SEARCH = 5 };

struct range {
  enum kind kind;
  uint32_t first;
  unsigned bits;
};

static const struct range integers = {COMPARE, 0, 12};
static const struct range floats = {COMPARE_FLOAT, 4096, 8};
static const struct range bytes = {COMPARE_BYTES, 4352, 8};
static const struct range strings = {COMPARE_STRINGS, 4608, 8};
static const struct range searches = {SEARCH, 4864, 8};

enum { PROBE_COUNT = 5120, MOST_CASES = 256, SMALLEST_PAGE = 4096 };

static uint8_t gates[PROBE_COUNT];
static uint8_t kinds[PROBE_COUNT];
static struct bunny_unit *owner;

void bunny_attach_comparisons(struct bunny_unit *unit) {
  if (owner) return;
  const struct range *ranges[] = {&integers, &floats, &bytes, &strings, &searches};
  for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
    memset(kinds + ranges[i]->first, ranges[i]->kind, (size_t)1 << ranges[i]->bits);
  owner = unit;
  unit->gates = gates;
  unit->probe_kinds = kinds;
  unit->probe_count = PROBE_COUNT;
}

static inline uint32_t probe_at(struct range range, uintptr_t offset) {
  return range.first + hash_offset(offset, range.bits);
}

static inline void report(uint32_t probe, uint64_t a, uint64_t b, uint64_t c) {
  if (__builtin_expect(gates[probe], 0)) owner->probe(owner->first_probe + probe, a, b, c);
}

#define CALLER ((uintptr_t)__builtin_return_address(0) - (uintptr_t)&__ehdr_start)

/* The compilers pass a constant first; a probe has it on the right. */
#define INTEGER_HOOKS(size, type)                                                                                      \
  void HOOK(trace_cmp##size)(type left, type right) { report(probe_at(integers, CALLER), left, right, 0); }            \
  void HOOK(trace_const_cmp##size)(type constant, type value) {                                                        \
    report(probe_at(integers, CALLER), value, constant, 0);                                                            \
  }

INTEGER_HOOKS(1, uint8_t)
INTEGER_HOOKS(2, uint16_t)
INTEGER_HOOKS(4, uint32_t)
INTEGER_HOOKS(8, uint64_t)

static inline uint64_t bits_of(double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

void HOOK(trace_cmpf)(float left, float right) { report(probe_at(floats, CALLER), bits_of(left), bits_of(right), 0); }

void HOOK(trace_cmpd)(double left, double right) { report(probe_at(floats, CALLER), bits_of(left), bits_of(right), 0); }

/* `cases` holds their number, their width in bits, and then their values. A "switch" probe would need a table for
 * those, so each case is a comparison. Ordinary runs look at the first one's gate only. */
void HOOK(trace_switch)(uint64_t value, const uint64_t *cases) {
  uintptr_t caller = CALLER;
  if (__builtin_expect(!gates[probe_at(integers, caller)], 1)) return;
  for (uint64_t i = 0; i < cases[0] && i < MOST_CASES; i++)
    report(probe_at(integers, caller + i), value, cases[2 + i], 0);
}

/* A sanitizer's interceptors call these for the whole process, so the caller may be in any module. Only its place in
 * its page is the same in every run. */
#define INTERCEPTED(name) __attribute__((visibility("default"))) void __sanitizer_weak_hook_##name
#define NO_LENGTH UINT64_MAX

static inline void report_call(struct range range, const void *caller, const void *a, const void *b, uint64_t length) {
  report(probe_at(range, (uintptr_t)caller % SMALLEST_PAGE), (uintptr_t)a, (uintptr_t)b, length);
}

/* Each is also passed the call's result, which we have no use for. */
INTERCEPTED(memcmp)(void *caller, const void *a, const void *b, size_t n) { report_call(bytes, caller, a, b, n); }
INTERCEPTED(strcmp)(void *caller, const char *a, const char *b) { report_call(strings, caller, a, b, NO_LENGTH); }
INTERCEPTED(strcasecmp)(void *caller, const char *a, const char *b) { report_call(strings, caller, a, b, NO_LENGTH); }
INTERCEPTED(strncmp)(void *caller, const char *a, const char *b, size_t n) { report_call(strings, caller, a, b, n); }
INTERCEPTED(strncasecmp)(void *caller, const char *a, const char *b, size_t n) {
  report_call(strings, caller, a, b, n);
}
INTERCEPTED(strstr)(void *caller, const char *a, const char *b) { report_call(searches, caller, a, b, NO_LENGTH); }
INTERCEPTED(strcasestr)(void *caller, const char *a, const char *b) { report_call(searches, caller, a, b, NO_LENGTH); }

INTERCEPTED(memmem)(void *caller, const void *haystack, size_t haystack_size, const void *needle, size_t needle_size) {
  (void)haystack_size;
  report_call(searches, caller, haystack, needle, needle_size);
}
