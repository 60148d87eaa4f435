/* Feedback from values: how close a comparison came, and what class an argument or result fell in. Each site has a
 * small fixed number of records to break, so the corpus cannot flood. */
#include "feedback.h"

enum { LEVELS = 64, EXACT_BELOW = 16 };

/* Doubles in the order of the numbers they stand for, as signed integers. */
static uint64_t ordered(uint64_t bits) { return bits >> 63 ? -(bits & INT64_MAX) : bits; }

static int bit_length(uint64_t value) { return value ? 64 - __builtin_clzll(value) : 0; }

/* 0 to 63: small numbers stand alone, since they are mostly states and counts; larger ones go by their magnitude. */
static uint32_t scale(uint64_t value) {
  if (value < EXACT_BELOW) return value;
  int bits = bit_length(value);
  return bits <= 36 ? EXACT_BELOW + bits - 5 : 48 + (bits - 37) * 15 / 27;
}

static uint32_t count_ones(uint64_t bits) {
  bits -= bits >> 1 & 0x5555555555555555;
  bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
  return ((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

static bool report(uint32_t site, uint32_t measure, uint32_t level) {
  uint32_t count = bunny_shared->control.value_find_count;
  if (count >= BUNNY_MAX_VALUE_FINDS) return false;
  bunny_shared->value_finds[count] = site << 8 | measure * LEVELS | level;
  bunny_shared->control.value_find_count = count + 1;
  return true;
}

static void watch_closeness(uint32_t site, uint32_t measure, uint32_t closeness) {
  uint64_t *best = &bunny_shared->watched[site][measure];
  if (closeness > *best && report(site, measure, closeness)) *best = closeness;
}

static void watch_numbers(uint32_t site, uint64_t a, uint64_t b) {
  uint32_t wrong_bits = count_ones(a ^ b);
  watch_closeness(site, 0, LEVELS - 1 - scale((int64_t)a < (int64_t)b ? b - a : a - b));
  watch_closeness(site, 1, wrong_bits < LEVELS ? LEVELS - 1 - wrong_bits : 0);
}

/* A record must be beaten by a sixteenth, so that a size has a few hundred in all. */
static void watch_size(uint32_t site, uint64_t size) {
  uint64_t *greatest = &bunny_shared->watched[site][0];
  if (size > *greatest && size - *greatest > *greatest / 16 && report(site, 0, 0)) *greatest = size;
}

static uint32_t class_of(uint64_t value) {
  return (int64_t)value < 0 ? LEVELS - 1 - scale(~value) / 8 : scale(value) < 56 ? scale(value) : 55;
}

static void note_class(uint32_t site, uint32_t slot, uint32_t class) {
  uint64_t *seen = &bunny_shared->watched[site][slot];
  if (!(*seen >> class & 1) && report(site, slot, class)) *seen |= 1ull << class;
}

void bunny_note_outcome(uint32_t site, enum bunny_probe_kind kind, const uint64_t values[3]) {
  if (kind > BUNNY_PROBE_COMPARE_FLOAT) return;
  int64_t a = kind == BUNNY_PROBE_COMPARE ? values[0] : ordered(values[0]);
  int64_t b = kind == BUNNY_PROBE_COMPARE ? values[1] : ordered(values[1]);
  bunny_shared->outcomes[site] |= a < b ? BUNNY_OUTCOME_LESS : a == b ? BUNNY_OUTCOME_EQUAL : BUNNY_OUTCOME_GREATER;
}

void bunny_watch(uint32_t site, enum bunny_probe_kind kind, uint8_t gate, const uint64_t values[3]) {
  switch (kind) {
  case BUNNY_PROBE_COMPARE:
    watch_numbers(site, values[0], values[1]);
    break;
  case BUNNY_PROBE_COMPARE_FLOAT:
    watch_numbers(site, ordered(values[0]), ordered(values[1]));
    break;
  case BUNNY_PROBE_RESUME:
    if (gate & BUNNY_GATE_GREATEST) watch_size(site, values[0]);
    /* Each callee is to be a class of its own, as far as there are classes. */
    else
      note_class(site, 0, values[0] * 0x9e3779b97f4a7c15 >> 58);
    break;
  default:
    for (int i = 0; i < 3; i++)
      if (gate & BUNNY_GATE_VALUE << i) note_class(site, i, class_of(values[i]));
  }
}
