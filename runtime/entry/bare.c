/* The entry of a program that has no named targets. A program that has no harness either fails to link here. */
#include "entry.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));

struct bunny_fuzz_target bunny_entry(void) {
  return (struct bunny_fuzz_target){.init = LLVMFuzzerInitialize, .run = LLVMFuzzerTestOneInput};
}
