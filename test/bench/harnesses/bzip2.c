// bzip2: decompress from memory.
#include "bzlib.h"
#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static char output[1 << 20];
  unsigned length = sizeof output;
  BZ2_bzBuffToBuffDecompress(output, &length, (char *)data, size, 0, 0);
  return 0;
}
