/* The contract between an instrumented object file and the runtime.
 *
 * An instrumented object refers to nothing of ours but two weak functions, so it links and runs without the runtime.
 * It carries two kinds of site:
 *
 *   A counter is one byte, incremented inline each time a branch is taken.
 *   A probe hands up to three values to the runtime, but only while its gate byte is non-zero. Gates start closed and
 *   only the runtime opens them, so a probe is safe before any initialisation and costs one test on ordinary runs.
 */
#ifndef BUNNY_UNIT_H
#define BUNNY_UNIT_H

#include <stdint.h>

#define BUNNY_UNIT_VERSION 1

/* The novelty scan reads whole vectors: `counters` is aligned to this, and padded to a multiple of it. */
#define BUNNY_COUNTER_ALIGNMENT 32

/* Every field is eight bytes wide, so that no packing option of the user's can move one. */
struct bunny_unit {
  /* The runtime sets these three before it opens a gate.
   *
   * `probe` takes first_probe plus the probe's index in the unit. On x86-64 it preserves every register but the flags,
   * so it may be called as clang's preserve_all.
   *
   * `trampoline` (x86-64 only) is the same for inline assembly. It needs no stack alignment, preserves every register
   * but the flags, and on return has popped its arguments and the 128 bytes skipped for the red zone:
   *
   *   lea -128(%rsp), %rsp;  push c;  push b;  push a;  push $index;  push first_probe;  call *trampoline
   */
  void (*probe)(uint64_t site, uint64_t a, uint64_t b, uint64_t c);
  void (*trampoline)(void);
  uint64_t first_probe;

  uint64_t version;
  uint64_t hash; /* Identifies the unit's contents, so that it keeps its site numbers when it is loaded again. */

  uint8_t *counters;
  uint64_t counter_count;
  /* The range that holds the counters of all units of this executable or shared library, and nothing else: the
   * section "bunny_counters". If both ends are page-aligned the runtime maps shared memory over it. */
  uint8_t *module_start;
  uint8_t *module_end;

  uint8_t *gates;
  const uint8_t *probe_kinds; /* One PROBE_KINDS index per probe; see src/rewrite/site-table.ts. */
  uint64_t probe_count;

  const uint8_t *table; /* The encoded site table. Units that use the compiler's own hooks have none. */
  uint64_t table_size;
};

/* Called from a constructor and a destructor of priority 101, through weak references with default visibility. */
void __bunny_register(struct bunny_unit *unit);
void __bunny_unregister(struct bunny_unit *unit);

#endif
