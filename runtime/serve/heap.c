/* AddressSanitizer maps and poisons a region for each size of block that it meets. A rerunner has that done once,
 * before its snapshot. The server does not: the page tables would make every fork several times slower. */
#include "serve.h"

#include <stdlib.h>

void *__asan_stack_malloc_0(size_t size) __attribute__((weak));
void __sanitizer_purge_allocator(void) __attribute__((weak));
extern int __asan_option_detect_stack_use_after_return __attribute__((weak));

enum { EVENLY_SPACED = 256, LARGEST_SMALL_BLOCK = 128 << 10, MOST_BLOCKS = 128 };

void bunny_settle_heap(void) {
  if (__sanitizer_purge_allocator) __sanitizer_purge_allocator();
}

void bunny_warm_heap(void) {
  if (!(bunny_shared->additions.sanitizers & BUNNY_SANITIZER_ADDRESS)) return;
  void *volatile blocks[MOST_BLOCKS];
  size_t count = 0;
  for (size_t size = 1; size <= LARGEST_SMALL_BLOCK; size += size < EVENLY_SPACED ? 8 : size / 10)
    blocks[count++] = malloc(size);
  /* In this order the allocator hands them out again as it would have, and a program may hash addresses. */
  while (count > 0) free(blocks[--count]);
  bunny_settle_heap();
  if (&__asan_option_detect_stack_use_after_return && __asan_option_detect_stack_use_after_return)
    __asan_stack_malloc_0(1);
}
