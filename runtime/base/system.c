/* The clock, memory and the way out. All of it may run in a signal handler. */
#include "base.h"

#include <sys/mman.h>
#include <time.h>

static uint64_t nanoseconds_of(struct timespec time) { return time.tv_sec * 1000000000ull + time.tv_nsec; }

static uint64_t kernels_time(void) {
  struct timespec time = {0};
  bunny_syscall(SYS_clock_gettime, CLOCK_MONOTONIC, (long)&time, 0, 0, 0, 0);
  return nanoseconds_of(time);
}

static uint64_t librarys_time(void) {
  struct timespec time = {0};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return nanoseconds_of(time);
}

uint64_t bunny_now(void) {
  static uint64_t (*read_clock)(void);
  if (!read_clock) {
    /* The library's clock is far quicker, but the target may have replaced it. */
    uint64_t before = kernels_time(), claimed = librarys_time();
    read_clock = before <= claimed && claimed <= kernels_time() ? librarys_time : kernels_time;
  }
  return read_clock();
}

void bunny_sleep(long microseconds) { nanosleep(&(struct timespec){.tv_nsec = microseconds * 1000}, NULL); }

void *bunny_reserve(size_t size) {
  void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) bunny_quit(1);
  return memory;
}

void bunny_quit(int code) {
  for (;;) bunny_syscall(SYS_exit_group, code, 0, 0, 0, 0, 0);
}
