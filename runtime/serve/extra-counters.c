/* libFuzzer takes the bytes of one section for coverage that the harness counts by itself, such as an interpreter's.
 * They are not aligned as the scan needs, so each run's are moved to a unit of their own. */
#include "serve.h"

#include <string.h>
#include <unistd.h>

extern uint8_t __start___libfuzzer_extra_counters[] __attribute__((weak, visibility("hidden")));
extern uint8_t __stop___libfuzzer_extra_counters[] __attribute__((weak, visibility("hidden")));

static struct bunny_unit unit;

void bunny_adopt_extra_counters(void) {
  const size_t count = (uintptr_t)__stop___libfuzzer_extra_counters - (uintptr_t)__start___libfuzzer_extra_counters;
  if (count == 0) return;
  const size_t page = getpagesize(), size = (count + page - 1) / page * page;
  uint8_t *counters = bunny_reserve(size);
  unit = (struct bunny_unit){.version = BUNNY_UNIT_VERSION,
                             .hash = count,
                             .counters = counters,
                             .counter_count = count,
                             .module_start = counters,
                             .module_end = counters + size};
  bunny_add_unit(&unit);
  memset(__start___libfuzzer_extra_counters, 0, count);
}

void bunny_collect_extra_counters(void) {
  if (unit.counter_count == 0) return;
  memcpy(unit.counters, __start___libfuzzer_extra_counters, unit.counter_count);
  memset(__start___libfuzzer_extra_counters, 0, unit.counter_count);
}
