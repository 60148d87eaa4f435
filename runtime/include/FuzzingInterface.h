/* Mozilla's name for a named target that takes a buffer:
 *
 *   static int init(int *argc, char ***argv);
 *   static int run(const uint8_t *data, size_t size);
 *   MOZ_FUZZING_INTERFACE_RAW(init, run, MyTarget);
 */
#ifndef BUNNY_FUZZING_INTERFACE_H
#define BUNNY_FUZZING_INTERFACE_H

#include "bunny.h"

#include <stddef.h>
#include <stdint.h>

#define MOZ_FUZZING_INTERFACE_RAW(init, run, name) BUNNY_FUZZ_TARGET(init, run, name)

#endif
