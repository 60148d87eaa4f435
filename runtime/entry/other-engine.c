/* Presents named targets to libFuzzer, or any engine with its interface. The project's own compiler builds this file,
 * as C or as C++. */
#include "registry.h"

#ifdef __cplusplus
extern "C" {
#endif

int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) __attribute__((weak));

static struct bunny_fuzz_target *chosen;

/* OSS-Fuzz sets no FUZZER: there, a copy of the program runs the target that it is named after. */
static void choose(int *argc, char ***argv) {
  const char *name = getenv("FUZZER");
  const char *slash = *argc > 0 ? strrchr(**argv, '/') : NULL;
  if (!name && *argc > 0) chosen = find_target(slash ? slash + 1 : **argv);
  if (!name && targets && !targets->next) chosen = targets;
  if (!chosen) chosen = require_target(name);
  if (!chosen->init || chosen->init(argc, argv) == 0) return;
  fprintf(stderr, "Fuzzing Interface: Error: Initialize callback failed\n");
  exit(EXIT_FAILURE);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  if (targets) choose(argc, argv);
  return 0;
}

int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
  /* The project has an LLVMFuzzerInitialize of its own. */
  if (!chosen) {
    int no_count = 0;
    char **no_arguments = NULL;
    choose(&no_count, &no_arguments);
  }
  return chosen->run(data, size) == 0 ? 0 : -1;
}

#ifdef __cplusplus
}
#endif
