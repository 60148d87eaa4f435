/* Introduces a module's hooked code to the runtime. */
#include "hooks.h"

#include <stddef.h>

void __bunny_register(struct bunny_unit *unit) __attribute__((weak, visibility("default")));
void __bunny_unregister(struct bunny_unit *unit) __attribute__((weak, visibility("default")));

const uint8_t *bunny_segment_address(const ElfW(Phdr) * segment) {
  const ElfW(Phdr) *first_loaded = program_headers();
  while (first_loaded->p_type != PT_LOAD) first_loaded++;
  return (const uint8_t *)&__ehdr_start + (segment->p_vaddr - first_loaded->p_vaddr);
}

static uint64_t fnv1a(uint64_t hash, const void *data, size_t size) {
  for (size_t i = 0; i < size; i++) hash = (hash ^ ((const uint8_t *)data)[i]) * UINT64_C(0x100000001b3);
  return hash;
}

/* The sizes of the segments, and the notes, among which is the build id if the linker wrote one. */
static uint64_t hash_module(void) {
  const ElfW(Phdr) *segments = program_headers();
  uint64_t hash = fnv1a(UINT64_C(0xcbf29ce484222325), segments, __ehdr_start.e_phnum * sizeof *segments);
  for (int i = 0; i < __ehdr_start.e_phnum; i++)
    if (segments[i].p_type == PT_NOTE) hash = fnv1a(hash, bunny_segment_address(&segments[i]), segments[i].p_filesz);
  return hash;
}

int bunny_has_runtime(void) { return __bunny_register != NULL; }

void bunny_register_hooked_unit(struct bunny_unit *unit) {
  if (!bunny_has_runtime() || unit->counter_count == 0) return;
  unit->version = BUNNY_UNIT_VERSION;
  unit->hash = fnv1a(hash_module(), &unit->counter_count, sizeof unit->counter_count);
  bunny_attach_comparisons(unit);
  __bunny_register(unit);
}

void bunny_unregister_hooked_unit(struct bunny_unit *unit) {
  if (unit->version != 0) __bunny_unregister(unit);
}
