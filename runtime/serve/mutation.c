/* libFuzzer's custom mutators, which only the target's process can call.
 *
 * The batch holds two inputs: the one to vary, and one to cross it with. `count` mutants are written one after another
 * to `mutants`, with their lengths in `paths` and their number in `next`. The engine then runs them as any other batch.
 */
#include "serve.h"

#include <stdlib.h>
#include <string.h>

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t limit, unsigned seed) __attribute__((weak));
size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other, size_t other_size,
                                 uint8_t *out, size_t limit, unsigned seed) __attribute__((weak));

enum { MOST_STACKED = 4, CROSSOVER_ODDS = 4 };

static bool is_mutating;

uint32_t bunny_mutation_traits(void) {
  return (LLVMFuzzerCustomMutator ? BUNNY_TRAIT_MUTATOR : 0) | (LLVMFuzzerCustomCrossOver ? BUNNY_TRAIT_CROSSOVER : 0);
}

static size_t at_most(size_t size, size_t limit) { return size < limit ? size : limit; }

/* The engine makes the edit, so that it has the dictionary and the comparisons behind it. */
BUNNY_EXPORT __attribute__((weak)) size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t limit) {
  if (!is_mutating || limit == 0) return at_most(size, limit);
  struct bunny_control *control = &bunny_shared->control;
  limit = control->draft_limit = at_most(limit, BUNNY_MAX_INPUT);
  control->draft_size = at_most(size, limit);
  if (size) memcpy(bunny_shared->draft, data, at_most(size, limit));
  STORE(control->draft_wanted, 1);
  bunny_ring_doorbell();
  while (LOAD(control->draft_wanted)) bunny_await_ring();
  size = at_most(control->draft_size, limit);
  memcpy(data, bunny_shared->draft, size);
  return size;
}

/* SplitMix: mutators often use a seed's low bits as they are. */
static unsigned next_seed(uint64_t *state) {
  uint64_t bits = *state += 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  return (bits ^ bits >> 27) * 0x94d049bb133111eb >> 32;
}

void bunny_make_mutants(void) {
  struct bunny_control *control = &bunny_shared->control;
  const uint32_t *offsets = bunny_shared->offsets;
  const size_t limit = at_most(control->longest_mutant, BUNNY_MAX_INPUT);
  const uint8_t *parent = bunny_shared->inputs, *donor = parent + offsets[1];
  uint64_t state = control->mutation_seed;
  /* Of exactly the size that the mutator is told, so that a sanitizer sees it write past the end. */
  uint8_t *mutant = malloc(limit);
  if (!mutant) abort();
  is_mutating = true;
  size_t size = 0;
  for (uint32_t i = 0, used = 0; i < control->count && used < BUNNY_MAX_INPUT && !LOAD(control->stop); i++) {
    STORE(control->started, 1);
    bool starts_afresh = i % MOST_STACKED == 0;
    if (LLVMFuzzerCustomCrossOver &&
        (!LLVMFuzzerCustomMutator || (starts_afresh && next_seed(&state) % CROSSOVER_ODDS == 0))) {
      size = LLVMFuzzerCustomCrossOver(parent, offsets[1], donor, offsets[2] - offsets[1], mutant, limit,
                                       next_seed(&state));
    } else {
      if (starts_afresh) memcpy(mutant, parent, size = at_most(offsets[1], limit));
      size = LLVMFuzzerCustomMutator(mutant, size, limit, next_seed(&state));
    }
    size = bunny_shared->paths[i] = at_most(size, limit);
    memcpy(bunny_shared->mutants + used, mutant, size);
    used += size;
    STORE(control->started, 0);
    STORE(control->next, i + 1);
  }
  is_mutating = false;
  free(mutant);
}
