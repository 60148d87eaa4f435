/* What the released formats were recorded from. Its lines are in those records, so add nothing above the last. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static volatile unsigned sink;
static int is_armed;

static int is_word(const uint8_t *data, size_t size, const char *word) {
  return size == strlen(word) && memcmp(data, word, size) == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size > 0 && data[0] == '[') sink++;
  if (size > 1 && data[1] > 'x') sink--;
  if (is_word(data, size, "arm")) is_armed = 1;
  if (is_word(data, size, "fire") && is_armed) __builtin_trap();
  if (is_word(data, size, "boom")) abort();
  if (is_word(data, size, "mend") && getenv("BROKEN")) *(volatile int *)8 = 1;
  return 0;
}
