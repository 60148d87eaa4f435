/* Serves the engine on behalf of a program that has no runtime: bunny-runner PROGRAM [ARGS]. */
#include "entry.h"

#include <stdio.h>
#include <stdlib.h>

const bool bunny_has_driver = true;

int main(int argc, char **argv) {
  if (argc > 1 && bunny_connect() == BUNNY_SERVING) bunny_serve_command(argv[1], argv + 1);
  fputs("This program is started by Bunny, to run uninstrumented targets.\n", stderr);
  return EXIT_FAILURE;
}
