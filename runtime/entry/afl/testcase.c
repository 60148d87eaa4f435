/* __AFL_FUZZ_TESTCASE_BUF and __AFL_FUZZ_TESTCASE_LEN. Outside a loop that the engine drives, the input is on stdin. */
#include "afl.h"

#include <string.h>
#include <unistd.h>

/* With room for the NUL that many harnesses put after the input. */
static unsigned char buffer[BUNNY_AFL_LONGEST_INPUT + 1];
static size_t length;
static bool is_filled;
static bool is_in_loop;

static void note_use(uint32_t use) {
  if (bunny_shared) bunny_shared->additions.input_use |= use;
}

void bunny_fill_afl_buffer(const uint8_t *data, size_t size) {
  length = size < BUNNY_AFL_LONGEST_INPUT ? size : BUNNY_AFL_LONGEST_INPUT;
  memcpy(buffer, data, length);
  buffer[length] = 0;
  is_filled = is_in_loop = true;
  note_use(BUNNY_INPUT_IN_BUFFER);
}

unsigned char *__bunny_afl_buffer(void) { return buffer; }

unsigned __bunny_afl_length(void) {
  note_use(is_in_loop ? BUNNY_INPUT_TAKEN : BUNNY_INPUT_SIZED_EARLY);
  for (ssize_t got; !is_filled && (got = read(STDIN_FILENO, buffer + length, BUNNY_AFL_LONGEST_INPUT - length)) > 0;)
    length += got;
  is_filled = true;
  return length;
}
