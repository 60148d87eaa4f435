/* What a run did, and whether any of it is new. */
#ifndef BUNNY_FEEDBACK_H
#define BUNNY_FEEDBACK_H

#include "../base/base.h"
#include "../unit.h"

#pragma GCC visibility push(hidden)

/* Counters that lie side by side in this process, and the number of the first. */
struct bunny_span {
  uint8_t *counters;
  uint32_t first;
  uint32_t count;
};

/* scan.c */
/* Clears the spans without judging them. Returns whether anything was touched. */
bool bunny_discard_coverage(const struct bunny_span *spans, size_t count);
/* The same, but returns a hash of the exact counts. */
uint64_t bunny_take_fingerprint(const struct bunny_span *spans, size_t count);
/* Judges and clears what the last run touched within the spans. Returns false when there may be no room for another
 * find. */
bool bunny_judge(const struct bunny_span *spans, size_t count, uint32_t input, uint32_t length, uint32_t nanoseconds);

/* reached.c */
/* The parts of the `*count` spans that some run has reached, as far as was known when `generation` was new. */
const struct bunny_span *bunny_reached_spans(const struct bunny_span *spans, size_t *count, uint32_t generation);
void bunny_forget_reached_spans(void);

/* watch.c */
void bunny_note_outcome(uint32_t site, enum bunny_probe_kind kind, const uint64_t values[3]);
void bunny_watch(uint32_t site, enum bunny_probe_kind kind, uint8_t gate, const uint64_t values[3]);

#pragma GCC visibility pop

#endif
