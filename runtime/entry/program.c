/* Takes over a program with its own main, just before that would run. */
#include "entry.h"

#include <stdlib.h>

/* Defined beside any code that starts serving by itself, such as the harness driver's main. */
extern const bool bunny_has_driver __attribute__((weak));
extern const bool bunny_starts_late __attribute__((weak));
struct bunny_fuzz_target bunny_entry(void) __attribute__((weak));
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) __attribute__((weak));
int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));

static struct bunny_fuzz_target linked_harness(void) {
  return (struct bunny_fuzz_target){.init = LLVMFuzzerInitialize, .run = LLVMFuzzerTestOneInput};
}

/* Build tools that leak must not fail the build. A program's own definition takes the place of this one. */
BUNNY_EXPORT __attribute__((weak)) const char *__asan_default_options(void) {
  return &bunny_has_driver ? "" : bunny_no_leak_check;
}

/* The runtime is linked last, so this runs after the program's own constructors and their cost is paid once. */
__attribute__((constructor)) static void serve_program(int argc, char **argv) {
  bool is_serving = bunny_connect() == BUNNY_SERVING;
  if (&bunny_has_driver) return;
  /* A program that has both a main and named targets runs the one that FUZZER names in place of itself. */
  const char *wanted = getenv("FUZZER");
  if (bunny_entry && wanted && *wanted) exit(bunny_drive(bunny_entry, argc, argv, NULL));
  if (!is_serving || &bunny_starts_late) return;
  /* A main beside a harness only stands in for an engine. Given arguments or a file, it is what the user asks for. */
  bool is_plain_start = argc == 1 && bunny_shared->control.delivery == BUNNY_DELIVER_STDIN;
  if (LLVMFuzzerTestOneInput && is_plain_start) exit(bunny_drive(linked_harness, argc, argv, NULL));
  if (getenv("BUNNY_ONLY_HARNESS") && argc == 1) {
    bunny_print("Fuzzing Interface: Error: No testing callback found\nIt was built without LLVMFuzzerTestOneInput.\n");
    bunny_quit(EXIT_FAILURE);
  }
  if (!bunny_is_alone()) bunny_serve_command("/proc/self/exe", argv);
  bunny_serve_from_here();
}
