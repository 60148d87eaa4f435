/* The list of named targets, for Bunny's driver and for another engine's. It compiles as C and as C++. */
#include "../include/bunny.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct bunny_fuzz_target *targets;

/* Kept in the order of their names. */
void bunny_add_fuzz_target(struct bunny_fuzz_target *target) {
  struct bunny_fuzz_target **place = &targets;
  while (*place && strcmp((*place)->name, target->name) < 0) place = &(*place)->next;
  target->next = *place;
  *place = target;
}

static struct bunny_fuzz_target *find_target(const char *name) {
  struct bunny_fuzz_target *target = targets;
  while (target && strcmp(target->name, name) != 0) target = target->next;
  return target;
}

static struct bunny_fuzz_target *require_target(const char *name) {
  struct bunny_fuzz_target *target = name ? find_target(name) : NULL;
  if (target && target->next && strcmp(target->next->name, name) == 0) {
    fprintf(stderr, "Fuzzing Interface: Error: Two targets are named %s. Rename one.\n", name);
    exit(EXIT_FAILURE);
  }
  if (target) return target;
  fprintf(stderr, "Fuzzing Interface: Error: No testing callback found\nSet FUZZER to one of:");
  for (target = targets; target; target = target->next) fprintf(stderr, " %s", target->name);
  fprintf(stderr, "\n");
  exit(EXIT_FAILURE);
}
