/* Decides whether a run did anything new. This is the runtime's hot path: it runs after every input.
 *
 * A count is new when it passes the highest that its counter has reached. That takes one vector comparison, and since
 * each record replaces the last, counts can be told apart finely without filling the corpus. */
#include "feedback.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum { BLOCK = BUNNY_COUNTER_ALIGNMENT, HEADER_WORDS = sizeof(struct bunny_find) / 4 };

/* The compiler turns these into AVX2, SSE2 or NEON, or into plain words where there is no vector unit. */
typedef uint8_t bytes __attribute__((vector_size(BLOCK), may_alias));
typedef uint8_t half __attribute__((vector_size(BLOCK / 2), may_alias));
typedef uint64_t words __attribute__((vector_size(BLOCK), may_alias));

struct block {
  bytes *counts;
  uint32_t first;
};

/* The blocks that the last run touched. Everything after the first pass costs in proportion to these alone. */
static struct block *touched;
static size_t touched_count;

typedef bool any_set(const bytes *block);

static inline bool any_set_portable(const bytes *block) {
  const words all = *(const words *)block;
  return (all[0] | all[1] | all[2] | all[3]) != 0;
}

static inline __attribute__((always_inline)) bool scan_with(any_set *any, const struct bunny_span *span, size_t count) {
  struct block *end = touched;
  for (; count > 0; count--, span++) {
    bytes *block = (bytes *)span->counters;
    uint32_t first = span->first;
    for (uint32_t left = span->count / BLOCK; left > 0;) {
      uint32_t group = left < 4 ? 1 : 4;
      left -= group;
      bytes merged = block[0];
      if (group == 4) merged |= block[1] | block[2] | block[3];
      if (!any(&merged)) {
        block += group;
        first += group * BLOCK;
        continue;
      }
      /* Which blocks a run touches is too irregular to predict, so the list grows without a branch. */
      for (; group > 0; group--, block++, first += BLOCK) {
        *end = (struct block){block, first};
        end += any(block);
      }
    }
  }
  touched_count = end - touched;

  const uint8_t *limits = bunny_shared->limits;
  half raised = {0};
  for (const struct block *block = touched; block < end; block++) {
    /* In halves, because gcc compares a vector that is wider than the machine's one byte at a time. */
    const half *counts = (const half *)block->counts, *limit = (const half *)(limits + block->first);
    raised |= (half)(counts[0] > limit[0]) | (half)(counts[1] > limit[1]);
  }
  uint64_t either[2];
  memcpy(either, &raised, sizeof either);
  return (either[0] | either[1]) != 0;
}

static bool scan_portable(const struct bunny_span *spans, size_t count) {
  return scan_with(any_set_portable, spans, count);
}

static inline __attribute__((always_inline)) void count_hits_inline(void) {
  for (size_t i = 0; i < touched_count; i++) {
    uint32_t *restrict hits = bunny_shared->hits + touched[i].first;
    const uint8_t *restrict counts = (const uint8_t *)touched[i].counts;
    for (int lane = 0; lane < BLOCK; lane++) hits[lane] += counts[lane] != 0;
  }
}

static void count_hits_portable(void) { count_hits_inline(); }

static bool (*scan)(const struct bunny_span *spans, size_t count) = scan_portable;
static void (*count_hits)(void) = count_hits_portable;

#ifdef __x86_64__
__attribute__((target("avx2"))) static inline bool any_set_avx2(const bytes *block) {
  return !_mm256_testz_si256(*(const __m256i *)block, *(const __m256i *)block);
}

__attribute__((target("avx2"))) static bool scan_avx2(const struct bunny_span *spans, size_t count) {
  return scan_with(any_set_avx2, spans, count);
}

__attribute__((target("avx2"))) static void count_hits_avx2(void) { count_hits_inline(); }
#endif

static void prepare(void) {
  size_t size = (BUNNY_MAX_COUNTERS / BLOCK + 1) * sizeof *touched;
  touched = bunny_reserve(size);
  /* Only this process scans. Leaving the list out of its children spares it a copy-on-write fault after every fork. */
  madvise(touched, size, MADV_DONTFORK);
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2")) {
    scan = scan_avx2;
    count_hits = count_hits_avx2;
  }
#endif
}

static void clear(void) {
  for (size_t i = 0; i < touched_count; i++) *touched[i].counts = (bytes){0};
  bunny_shared->control.value_find_count = 0;
}

static uint8_t top_of_band(uint8_t count) {
  return count < BUNNY_EXACT_COUNTS ? count : count | ((count < 128 ? 64 : 128) / BUNNY_BANDS_PER_DOUBLING - 1);
}

static uint8_t count_of(uint32_t counter, const struct bunny_span *span, size_t count) {
  for (; count > 0; count--, span++)
    if (counter - span->first < span->count) return span->counters[counter - span->first];
  return 0;
}

static bool reaches_kept(const struct bunny_span *spans, size_t count) {
  for (uint32_t i = 0; i < bunny_shared->control.kept_count && i < BUNNY_MAX_KEPT; i++) {
    uint32_t kept = bunny_shared->kept[i];
    if (count_of(kept >> 8, spans, count) < (kept & 0xff)) return false;
  }
  return true;
}

/* Counts are left out: inputs that differ only in how often they loop take the same path. */
static uint32_t hash_path(void) {
  uint64_t hash = 0;
  for (size_t i = 0; i < touched_count; i++) {
    const uint64_t high_bits = 0x8080808080808080;
    const words counts = *(const words *)touched[i].counts;
    const words set = (((counts & ~high_bits) + ~high_bits) | counts) & high_bits;
    hash = (hash ^ (set[0] | set[1] >> 1 | set[2] >> 2 | set[3] >> 3)) * 0x9e3779b97f4a7c15 + touched[i].first;
    hash ^= hash >> 29;
  }
  return hash ^ hash >> 32;
}

static uint32_t list_counts(uint32_t *list, bool raised_only) {
  uint32_t length = 0;
  for (size_t i = 0; i < touched_count; i++) {
    for (uint32_t lane = 0; lane < BLOCK; lane++) {
      uint32_t counter = touched[i].first + lane;
      uint8_t count = (*touched[i].counts)[lane];
      list[length] = counter << 8 | count;
      length += count > (raised_only ? bunny_shared->limits[counter] : 0);
    }
  }
  return length;
}

static void write_find(struct bunny_find find) {
  struct bunny_control *control = &bunny_shared->control;
  uint32_t *header = bunny_shared->finds + control->find_words;
  uint32_t *raised = header + HEADER_WORDS;
  find.raised = list_counts(raised, true);
  find.touched = list_counts(raised + find.raised, false);
  find.values = control->value_find_count < BUNNY_MAX_VALUE_FINDS ? control->value_find_count : BUNNY_MAX_VALUE_FINDS;
  memcpy(raised + find.raised + find.touched, bunny_shared->value_finds, find.values * sizeof *raised);
  memcpy(header, &find, sizeof find);
  STORE(control->find_words, control->find_words + HEADER_WORDS + find.raised + find.touched + find.values);
  /* Only now: were this process killed between the two steps, the other order would lose the coverage for good. */
  for (uint32_t i = 0; i < find.raised; i++) bunny_shared->limits[raised[i] >> 8] = top_of_band(raised[i] & 0xff);
}

bool bunny_discard_coverage(const struct bunny_span *spans, size_t count) {
  if (!touched) prepare();
  scan(spans, count);
  for (size_t i = 0; i < touched_count; i++)
    *(bytes *)(bunny_shared->glimpsed + touched[i].first) |= *touched[i].counts;
  clear();
  return touched_count > 0;
}

uint64_t bunny_take_fingerprint(const struct bunny_span *spans, size_t count) {
  uint64_t hash = 0;
  scan(spans, count);
  for (size_t i = 0; i < touched_count; i++) {
    for (int word = 0; word < BLOCK / 8; word++) {
      hash = (hash ^ (*(const words *)touched[i].counts)[word]) * 0x9e3779b97f4a7c15 + touched[i].first;
      hash ^= hash >> 29;
    }
  }
  clear();
  return hash;
}

bool bunny_judge(const struct bunny_span *spans, size_t count, uint32_t input, uint32_t length, uint32_t nanoseconds) {
  static uint32_t runs;
  struct bunny_control *control = &bunny_shared->control;
  bool raised = scan(spans, count);
  bool shorter = length < control->kept_length && reaches_kept(spans, count);
  if (shorter) control->kept_length = length;
  if (raised || shorter || control->value_find_count || control->flags & BUNNY_BATCH_EVERY_FIND)
    write_find((struct bunny_find){.input = input, .nanoseconds = nanoseconds});
  if (control->flags & BUNNY_BATCH_PATHS) bunny_shared->paths[input] = hash_path();
  if (++runs % BUNNY_SAMPLE_EVERY == 0) {
    count_hits();
    control->sampled_runs++;
  }
  clear();
  /* A small part of the space is enough for most batches, and pages once used stay resident. */
  return control->find_words < BUNNY_FIND_SPACE / 64;
}
