/* Code that is not rewritten (C++, and C that takes the fallback) calls the compiler's -fsanitize-coverage hooks.
 * These files present all such code in one executable or shared library to the runtime as a unit with no table. */
#ifndef BUNNY_HOOKS_H
#define BUNNY_HOOKS_H

#include "../unit.h"

#include <link.h>

/* bunny-cc links with --wrap for each hook; src/compile/hooks.ts has the list and the reason. */
#define HOOK(name) __wrap___sanitizer_cov_##name

/* The linker places this at the start of the module. Offsets from it do not change with address randomisation. */
extern const ElfW(Ehdr) __ehdr_start __attribute__((visibility("hidden")));

static inline const ElfW(Phdr) * program_headers(void) {
  return (const ElfW(Phdr) *)((const char *)&__ehdr_start + __ehdr_start.e_phoff);
}

/* Fibonacci hashing, which spreads nearby offsets evenly over 2^bits places. */
static inline uint32_t hash_offset(uintptr_t offset, unsigned bits) {
  return (uint32_t)offset * UINT32_C(0x9e3779b1) >> (32 - bits);
}

const uint8_t *bunny_segment_address(const ElfW(Phdr) * segment);

/* Whether the process has a runtime at all: a shared library may be loaded by a plain program. */
int bunny_has_runtime(void);

/* The caller fills in the unit's counters and their range. */
void bunny_register_hooked_unit(struct bunny_unit *unit);
void bunny_unregister_hooked_unit(struct bunny_unit *unit);

/* Gives the module's comparison probes to the first unit that asks. */
void bunny_attach_comparisons(struct bunny_unit *unit);

#endif
