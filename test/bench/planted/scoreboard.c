/* Notes when each planted bug first fails, in a file that all processes of a trial share. From then on the bug is
 * mended, as its author would mend it: a fuzzer pays for one crash a bug, and a shallow bug hides no deep one. */
#include "planted.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* By bug: zero, or milliseconds since 1970. */
static volatile int64_t *found_at;
static int running = -1;
/* Bunny runs a crashing input again in a process of its own, and would search at length for a crash that had gone. */
static bool is_confirming;

enum { NOT_SOUGHT = 1 };

__attribute__((constructor(101))) static void open_scoreboard(void) {
  const char *path = getenv("PLANTED_SCOREBOARD");
  int file = path ? open(path, O_RDWR) : -1;
  found_at = mmap(NULL, 4096, PROT_READ | PROT_WRITE, path ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS, file, 0);
  if (found_at == MAP_FAILED) abort();
  if (path) close(file);
  const char *options = getenv("ASAN_OPTIONS");
  is_confirming = getenv("BUNNY_CHANNEL") && options && strstr(options, "handle_sigill=1");
}

int planted_begin(int bug) {
  running = found_at[bug] ? -1 : bug;
  return running >= 0 || (is_confirming && found_at[bug] != NOT_SOUGHT);
}

void planted_end(void) { running = -1; }

void planted_free(void *block) { free(block); }

void __asan_on_error(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  if (running >= 0) found_at[running] = now.tv_sec * 1000 + now.tv_nsec / 1000000;
}
