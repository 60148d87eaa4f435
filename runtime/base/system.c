/* The clock, stderr and the way out. All of it may run in a signal handler. */
#include "base.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

uint64_t bunny_now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000ull + time.tv_nsec;
}

void bunny_print(const char *format, ...) {
  char line[BUNNY_MAX_PATH + 128];
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  if (length >= (int)sizeof line || write(STDERR_FILENO, line, length) < 0) return;
}

void bunny_quit(int code) {
  for (;;) syscall(SYS_exit_group, code);
}
