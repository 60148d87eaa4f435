/* gcc's -fsanitize-coverage=trace-pc: a call from every basic block, which we count in a map by its address.
 *
 * Counting pairs of blocks would need the previous one, which carries over from one input to the next and differs
 * between threads; coverage would no longer repeat. */
#include "hooks.h"
#include "page.h"

#include <stddef.h>
#include <string.h>

/* With four places per block, about one block in nine shares its place even when all of them are reached. Every place
 * is scanned after every input, so a larger map costs more than it tells. */
enum { PLACES_PER_BLOCK = 4, SMALLEST_MAP_BITS = 10, LARGEST_MAP_BITS = 18 };

static uint8_t map[1 << LARGEST_MAP_BITS] __attribute__((aligned(BUNNY_PAGE_SIZE)));
static unsigned map_bits;
static uintptr_t code_end; /* An offset in the module. While it is zero, the hook does nothing. */
static struct bunny_unit unit;

void HOOK(trace_pc)(void) {
  /* After a tail call the address is the caller's, which may lie in another module and so move from run to run. */
  uintptr_t offset = (uintptr_t)__builtin_return_address(0) - (uintptr_t)&__ehdr_start;
  if (offset < code_end) map[hash_offset(offset, map_bits)]++;
}

/* gcc lists its blocks nowhere, so we count the calls to the hook in the machine code. */
static size_t count_blocks(const uint8_t *code, size_t size) {
  size_t count = 0;
#if defined(__x86_64__)
  enum { CALL = 0xe8, CALL_SIZE = 5 };
  for (size_t i = 0; i + CALL_SIZE <= size; i++) {
    if (code[i] != CALL) continue;
    int32_t distance;
    memcpy(&distance, code + i + 1, sizeof distance);
    count += (uintptr_t)code + i + CALL_SIZE + distance == (uintptr_t)HOOK(trace_pc);
  }
#else
  enum { TYPICAL_BLOCK_SIZE = 64 };
  (void)code;
  count = size / TYPICAL_BLOCK_SIZE;
#endif
  return count;
}

__attribute__((constructor(101))) static void start(void) {
  if (!bunny_has_runtime()) return;
  size_t blocks = 0;
  uintptr_t end = 0;
  for (int i = 0; i < __ehdr_start.e_phnum; i++) {
    const ElfW(Phdr) *segment = &program_headers()[i];
    if (segment->p_type != PT_LOAD || (~segment->p_flags & (PF_R | PF_X))) continue;
    const uint8_t *code = bunny_segment_address(segment);
    blocks += count_blocks(code, segment->p_filesz);
    end = (uintptr_t)code + segment->p_filesz - (uintptr_t)&__ehdr_start;
  }
  /* lld links this file whenever a sanitizer's runtime defines the hook, called or not. */
  if (blocks == 0) return;

  map_bits = SMALLEST_MAP_BITS;
  while (map_bits < LARGEST_MAP_BITS && (size_t)1 << map_bits < blocks * PLACES_PER_BLOCK) map_bits++;
  code_end = end;
  unit.counters = unit.module_start = map;
  unit.counter_count = (size_t)1 << map_bits;
  unit.module_end = map + (unit.counter_count < BUNNY_PAGE_SIZE ? BUNNY_PAGE_SIZE : unit.counter_count);
  bunny_register_hooked_unit(&unit);
}

__attribute__((destructor(101))) static void stop(void) { bunny_unregister_hooked_unit(&unit); }
