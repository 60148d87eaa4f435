/* Reads memory that a probe was given the address of, which may be no address at all. */
#include "probes.h"

#include <errno.h>

enum { SMALLEST_PAGE = 4096, KERNEL_SIGSET_SIZE = 8 };

/* The kernel reads a signal set before it looks at what to do with it, so a nonsensical request fails in one of two
 * ways, and has no effect in either. */
static bool is_readable(uint64_t page) {
  return page != 0 && bunny_syscall(SYS_rt_sigprocmask, -1, page, 0, KERNEL_SIGSET_SIZE, 0, 0) == -EINVAL;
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
