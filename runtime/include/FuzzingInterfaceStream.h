/* A named target that reads its input from a stream, which can seek:
 *
 *   static int run(FILE *input);             in C
 *   static int run(std::istream &input);     in C++
 *   MOZ_FUZZING_INTERFACE_STREAM(init, run, MyTarget);
 *
 * The stream is closed for it.
 */
#ifndef BUNNY_FUZZING_INTERFACE_STREAM_H
#define BUNNY_FUZZING_INTERFACE_STREAM_H

#include "FuzzingInterface.h"

#ifdef __cplusplus

#include <istream>
#include <sstream>
#include <string>

#define BUNNY_STREAM_ADAPTER(run, adapter)                                                                             \
  static int adapter(const uint8_t *bunny_data, size_t bunny_size) {                                                   \
    std::istringstream bunny_stream(std::string(bunny_data, bunny_data + bunny_size));                                 \
    return run(bunny_stream);                                                                                          \
  }

#else

#include <stdio.h>
#include <stdlib.h>

/* Under a name of our own, since a strict -std hides the C library's declaration. */
FILE *bunny_open_memory(const void *data, size_t size, const char *mode) __asm__("fmemopen");

#define BUNNY_STREAM_ADAPTER(run, adapter)                                                                             \
  static int adapter(const uint8_t *bunny_data, size_t bunny_size) BunnySkip {                                         \
    int bunny_result;                                                                                                  \
    FILE *bunny_stream = bunny_size ? bunny_open_memory(bunny_data, bunny_size, "r") : fopen("/dev/null", "r");        \
    if (!bunny_stream) abort();                                                                                        \
    bunny_result = run(bunny_stream);                                                                                  \
    fclose(bunny_stream);                                                                                              \
    return bunny_result;                                                                                               \
  }

#endif

#define MOZ_FUZZING_INTERFACE_STREAM(init, run, name)                                                                  \
  BUNNY_STREAM_ADAPTER(run, bunny_stream_##name)                                                                       \
  BUNNY_FUZZ_TARGET(init, bunny_stream_##name, name)

#endif
