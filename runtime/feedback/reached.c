/* Lists the counters of code that some run has reached. In a large program that is a small part, and scanning only it
 * makes the cost of a run follow what the target does rather than its size. */
#include "feedback.h"

enum { CHUNK = 4 * BUNNY_COUNTER_ALIGNMENT };

BUNNY_LARGE struct bunny_span bunny_reached_list[BUNNY_MAX_COUNTERS / CHUNK / 2 + BUNNY_MAX_MODULES];
static size_t reached_count;
static uint32_t listed_generation;

/* Not memcmp: a sanitizer would hand its operands to the probes. */
static bool is_zero(const uint8_t *bytes, uint32_t size) {
  uint8_t any = 0;
  for (uint32_t i = 0; i < size; i++) any |= bytes[i];
  return any == 0;
}

static void list_reached(const struct bunny_span *span) {
  struct bunny_span *open = NULL;
  for (uint32_t at = 0; at < span->count; at += CHUNK) {
    uint32_t size = span->count - at < CHUNK ? span->count - at : CHUNK;
    if (is_zero(bunny_shared->limits + span->first + at, size) &&
        is_zero(bunny_shared->glimpsed + span->first + at, size)) {
      open = NULL;
    } else if (open) {
      open->count += size;
    } else {
      open = &bunny_reached_list[reached_count++];
      *open = (struct bunny_span){span->counters + at, span->first + at, size};
    }
  }
}

const struct bunny_span *bunny_reached_spans(const struct bunny_span *spans, size_t *count, uint32_t generation) {
  if (listed_generation != generation) {
    listed_generation = generation;
    reached_count = 0;
    for (size_t i = 0; i < *count; i++) list_reached(&spans[i]);
  }
  *count = reached_count;
  return bunny_reached_list;
}

void bunny_forget_reached_spans(void) { listed_generation = 0; }
