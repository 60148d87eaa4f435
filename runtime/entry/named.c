/* The entry of a program with named targets. Their macro refers to this file, which then takes the place of bare.c. */
#include "entry.h"

#include "registry.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) __attribute__((weak));
int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));

struct bunny_fuzz_target bunny_entry(void) {
  const char *name = getenv("FUZZER");
  if ((name && *name) || !LLVMFuzzerTestOneInput) return *require_target(name);
  return (struct bunny_fuzz_target){.init = LLVMFuzzerInitialize, .run = LLVMFuzzerTestOneInput};
}
