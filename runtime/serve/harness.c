/* Calls a harness, and holds it to its side of the contract: it returns, leaves its input alone and frees what it
 * allocates. Both the engine's worker and a replay without an engine go through here. */
#include "serve.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int __lsan_do_recoverable_leak_check(void) __attribute__((weak));
int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
                                              void (*on_free)(const volatile void *)) __attribute__((weak));

enum { SCRUBBED_STACK = 1 << 16 };

static struct bunny_checks checks;
static pid_t checked_process;
static volatile bool is_in_harness;
static long live_allocations;
static uint8_t *own_buffer;

static void fail(enum bunny_failure failure, const uint8_t *input, size_t size) {
  is_in_harness = false;
  checks.fail(failure, input, size);
}

static void bunny_count_allocation(const volatile void *block, size_t size) {
  (void)block;
  live_allocations++;
  if (size > checks.allocation_limit && is_in_harness) fail(BUNNY_ALLOCATED_TOO_MUCH, NULL, size);
}

static void bunny_count_free(const volatile void *block) {
  (void)block;
  live_allocations--;
}

static void bunny_forbid_exit(void) {
  if (is_in_harness && getpid() == checked_process) fail(BUNNY_EXITED, NULL, 0);
}

void bunny_install_checks(struct bunny_checks wanted) {
  checks = wanted;
  if (checks.allocation_limit == 0) checks.allocation_limit = SIZE_MAX;
  if (!__lsan_do_recoverable_leak_check) checks.leak_mode = BUNNY_LEAKS_IGNORE;
  if (checks.spares_heap) own_buffer = bunny_reserve(BUNNY_LONGEST_JOINED_INPUT);
  checked_process = getpid();
  bunny_on_exit(bunny_forbid_exit);
  if (__sanitizer_install_malloc_and_free_hooks)
    __sanitizer_install_malloc_and_free_hooks(bunny_count_allocation, bunny_count_free);
}

/* Not memcmp: a sanitizer would check both ranges, and hand them to the probes. */
static bool differ(const uint8_t *one, const uint8_t *other, size_t size) {
  typedef uint64_t piece __attribute__((vector_size(16), aligned(1), may_alias));
  if (size < sizeof(piece)) {
    uint8_t difference = 0;
    for (size_t i = 0; i < size; i++) difference |= one[i] ^ other[i];
    return difference != 0;
  }
  size_t last = size - sizeof(piece);
  piece difference = *(const piece *)(one + last) ^ *(const piece *)(other + last);
  for (size_t i = 0; i < last; i += sizeof(piece))
    difference |= *(const piece *)(one + i) ^ *(const piece *)(other + i);
  return (difference[0] | difference[1]) != 0;
}

/* A pointer that the harness left in a dead frame would make its block look reachable. */
__attribute__((noinline)) static void scrub_stack(void) {
  volatile uint64_t words[SCRUBBED_STACK / 8];
  for (size_t i = 0; i < sizeof words / sizeof *words; i++) words[i] = 0;
}

int bunny_call_harness(bunny_harness *harness, const uint8_t *data, size_t size, bool *may_leak) {
  long allocations_before = live_allocations;
  /* An exact-size copy on the heap, so that a sanitizer sees a read one byte past the end. */
  uint8_t *copy = own_buffer ? own_buffer : malloc(size);
  if (!copy) abort();
  memcpy(copy, data, size);
  is_in_harness = true;
  int result = harness(copy, size);
  is_in_harness = false;
  if (differ(copy, data, size)) fail(BUNNY_WROTE_TO_INPUT, data, size);
  if (!own_buffer) free(copy);

  bool holds_more = live_allocations > allocations_before;
  *may_leak = holds_more && checks.leak_mode == BUNNY_LEAKS_SUSPECT;
  if (holds_more && checks.leak_mode == BUNNY_LEAKS_CHECK) {
    scrub_stack();
    if (__lsan_do_recoverable_leak_check()) fail(BUNNY_LEAKED, NULL, 0);
  }
  return result;
}
