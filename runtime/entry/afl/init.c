/* __AFL_INIT: the program is forked from here instead of from before main. */
#include "afl.h"

__attribute__((weak)) const bool bunny_starts_late = true;

void __bunny_afl_init(void) {
  static bool has_started;
  /* A loop forks from its first turn, which is later still. */
  if (has_started || &bunny_has_afl_loop || bunny_connect() != BUNNY_SERVING) return;
  has_started = true;
  bunny_serve_from_here();
}
