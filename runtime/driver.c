/* The main function of a harness: it serves the engine, or replays the files it is given. */
#include "runtime.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *argc, char ***argv) __attribute__((weak));

const bool bunny_has_driver = true;

/* Returns null, with errno set, if the file cannot be read. It may be a pipe, so its size is not asked for. */
static uint8_t *read_file(const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  if (!file) return NULL;
  uint8_t *data = NULL;
  *size = 0;
  for (size_t capacity = 4096; !feof(file); capacity *= 2) {
    uint8_t *larger = realloc(data, capacity);
    if (larger) *size += fread((data = larger) + *size, 1, capacity - *size, file);
    if (!larger || ferror(file)) {
      free(data);
      data = NULL;
      break;
    }
  }
  int reason = errno;
  fclose(file);
  errno = reason;
  return data;
}

static int replay_files(int argc, char **argv) {
  if (argc < 2) {
    fprintf(stderr, "This is a fuzzing harness.\n  To replay inputs:  %s FILE...\n", argv[0]);
    fprintf(stderr, "  To fuzz it:        npx bunny fuzz -- %s\n", argv[0]);
    return EXIT_USAGE;
  }
  for (int i = 1; i < argc; i++) {
    size_t size;
    uint8_t *data = read_file(argv[i], &size);
    if (!data) {
      fprintf(stderr, "Cannot read %s: %s.\nGive the harness files to replay, or fuzz it with: npx bunny fuzz -- %s\n",
              argv[i], strerror(errno), argv[0]);
      return EXIT_USAGE;
    }
    fprintf(stderr, "Running: %s\n", argv[i]);
    bunny_call_harness(LLVMFuzzerTestOneInput, data, size);
    free(data);
  }
  return EXIT_SUCCESS;
}

int main(int argc, char **argv) {
  if (LLVMFuzzerInitialize) LLVMFuzzerInitialize(&argc, &argv);
  if (bunny_connect() == BUNNY_SERVING) bunny_serve_harness(LLVMFuzzerTestOneInput);
  return replay_files(argc, argv);
}
