/* libFuzzer as a library: the program's own main hands over the callback. */
#include "entry.h"

int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));

__attribute__((weak)) const bool bunny_starts_late = true;

static bunny_harness *callback;
static char **whole_command;

static struct bunny_fuzz_target entry(void) {
  return (struct bunny_fuzz_target){.init = LLVMFuzzerInitialize, .run = callback};
}

__attribute__((constructor)) static void bunny_keep_command(int argc, char **argv) {
  /* A copy, since main may take its own words out before it hands the rest over. */
  whole_command = bunny_reserve((argc + 1) * sizeof *argv);
  for (int i = 0; i < argc; i++) whole_command[i] = argv[i];
}

BUNNY_EXPORT int LLVMFuzzerRunDriver(int *argc, char ***argv, bunny_harness *harness) {
  callback = harness;
  return bunny_drive(entry, *argc, *argv, whole_command);
}
