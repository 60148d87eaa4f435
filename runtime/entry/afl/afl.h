/* What AFL's macros call; src/compile/afl-macros.ts defines them. Each file here is linked only if its macro is used,
 * which is how the runtime knows before main what kind of program it is in. */
#include "../entry.h"

/* The size of AFL's own buffer. */
enum { BUNNY_AFL_LONGEST_INPUT = 1 << 20 };

/* Weak, so that naming them here does not link them. */
extern const bool bunny_has_afl_loop __attribute__((weak));
void bunny_fill_afl_buffer(const uint8_t *data, size_t size) __attribute__((weak));
