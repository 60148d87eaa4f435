/* Numbers the sites of every unit that is loaded, and finds their counters again.
 *
 * The numbering lives in shared memory, so that it is the same in every worker and after every restart, in whatever
 * order plugins come and go. This process's own view (which units are loaded, and where) lives here. */
#include "probes.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

struct loaded_module {
  uint8_t *start; /* Null while it is not loaded. */
  uint32_t unit_count;
  bool is_shared; /* Its counters are mapped onto the shared ones. */
};

BUNNY_LARGE struct loaded_module bunny_modules[BUNNY_MAX_MODULES];
BUNNY_LARGE struct bunny_unit *bunny_units[BUNNY_MAX_UNITS];
BUNNY_LARGE struct bunny_span bunny_span_list[BUNNY_MAX_MODULES];
/* The executable's own module, if its counters are shared: it has nothing to do when its units are unloaded. */
static uint8_t *permanent_module;
static uint32_t unit_count;
static bool spans_are_current;
uint32_t bunny_span_generation;

extern uint8_t __start_bunny_counters[] __attribute__((weak, visibility("hidden")));

static uint64_t round_up(uint64_t value, uint64_t step) { return (value + step - 1) / step * step; }

static void lock_registry(void) {
  uint32_t *lock = &bunny_shared->control.registry_lock;
  uint32_t holder = 0;
  while (!__atomic_compare_exchange_n(lock, &holder, getpid(), false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) {
    /* If the holder was killed, the next attempt takes the lock from it. */
    if (kill(holder, 0) != 0) continue;
    bunny_sleep(100);
    holder = 0;
  }
}

static int find_loaded_module(const struct bunny_unit *unit) {
  for (uint32_t i = 0; i < bunny_shared->control.module_count && i < BUNNY_MAX_MODULES; i++)
    if (bunny_modules[i].start == unit->module_start) return i;
  return -1;
}

static int number_module(const struct bunny_unit *first_unit, uint64_t size, uint64_t page) {
  struct bunny_control *control = &bunny_shared->control;
  for (uint32_t i = 0; i < control->module_count; i++) {
    const struct bunny_module_record *record = &bunny_shared->modules[i];
    if (record->key == first_unit->hash && record->size == size && !bunny_modules[i].start) return i;
  }
  uint32_t first = control->counter_count;
  if (control->module_count == BUNNY_MAX_MODULES || first + round_up(size, page) > BUNNY_MAX_COUNTERS) return -1;
  bunny_shared->modules[control->module_count] = (struct bunny_module_record){
      .key = first_unit->hash, .first_counter = first, .used_start = first + size, .used_end = first, .size = size};
  control->counter_count += round_up(size, page);
  return control->module_count++;
}

static int load_module(const struct bunny_unit *unit) {
  int index = find_loaded_module(unit);
  if (index >= 0) return index;
  uint64_t size = unit->module_end - unit->module_start;
  uint64_t page = getpagesize();
  index = number_module(unit, size, page);
  if (index < 0) return -1;

  /* Shared counters need no help from the process to be seen: it may be killed, exec, or leave by _exit. */
  uint8_t *shared = bunny_shared->counters + bunny_shared->modules[index].first_counter;
  /* A second view of the same pages. The target may have closed the descriptor that they came from. */
  bool is_shared = (uintptr_t)unit->module_start % page == 0 && size % page == 0 &&
                   bunny_shared->control.engine_version != 0 &&
                   mremap(shared, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, unit->module_start) != MAP_FAILED;
  bunny_modules[index] = (struct loaded_module){.start = unit->module_start, .is_shared = is_shared};
  if (is_shared && unit->module_start == __start_bunny_counters) permanent_module = unit->module_start;
  return index;
}

static const struct bunny_unit_record *number_unit(const struct bunny_unit *unit, struct bunny_module_record *module) {
  struct bunny_control *control = &bunny_shared->control;
  uint32_t first_counter = module->first_counter + (unit->counters - unit->module_start);
  for (uint32_t i = 0; i < control->unit_count; i++) {
    const struct bunny_unit_record *record = &bunny_shared->units[i];
    if (record->hash == unit->hash && record->first_counter == first_counter) return record;
  }
  if (control->unit_count == BUNNY_MAX_UNITS || control->probe_count + unit->probe_count > BUNNY_MAX_PROBES ||
      control->table_bytes + unit->table_size > BUNNY_TABLE_SPACE)
    return NULL;

  struct bunny_unit_record *record = &bunny_shared->units[control->unit_count];
  *record = (struct bunny_unit_record){.hash = unit->hash,
                                       .first_counter = first_counter,
                                       .counter_count = unit->counter_count,
                                       .first_probe = control->probe_count,
                                       .probe_count = unit->probe_count,
                                       .table_offset = control->table_bytes,
                                       .table_size = unit->table_size};
  record->check = BUNNY_GUARD + record->first_counter + record->counter_count + record->first_probe +
                  record->probe_count + record->table_offset + record->table_size;
  if (unit->table_size) memcpy(bunny_shared->tables + record->table_offset, unit->table, unit->table_size);
  for (uint32_t i = 0; i < unit->probe_count; i++) {
    bunny_shared->probe_kinds[record->first_probe + i] = unit->probe_kinds[i];
    bunny_shared->gates[record->first_probe + i] = bunny_shared->kind_gates[unit->probe_kinds[i]];
  }
  uint32_t end = first_counter + round_up(unit->counter_count, BUNNY_COUNTER_ALIGNMENT);
  if (first_counter < module->used_start) module->used_start = first_counter;
  if (end > module->used_end) module->used_end = end;
  control->probe_count += unit->probe_count;
  control->table_bytes += unit->table_size;
  STORE(control->unit_count, control->unit_count + 1);
  return record;
}

static void set_gates(struct bunny_unit *unit) {
  const uint8_t *restrict gates = bunny_shared->gates + unit->first_probe, *restrict kinds = unit->probe_kinds;
  struct bunny_site *restrict sites = bunny_sites + unit->first_probe;
  for (uint64_t i = 0, count = unit->probe_count; i < count; i++) sites[i] = (struct bunny_site){gates[i], kinds[i]};
  if (unit->probe_count) memcpy(unit->gates, gates, unit->probe_count);
}

void bunny_add_unit(struct bunny_unit *unit) {
  int saved_errno = errno;
  lock_registry();
  int module = load_module(unit);
  const struct bunny_unit_record *record = module < 0 ? NULL : number_unit(unit, &bunny_shared->modules[module]);
  if (record) {
    bunny_modules[module].unit_count++;
    bunny_units[unit_count++] = unit;
    unit->probe = bunny_probe_entry;
    unit->trampoline = bunny_probe_trampoline;
    unit->first_probe = record->first_probe;
    set_gates(unit);
    spans_are_current = false;
  } else {
    bunny_shared->control.registry_overflowed = 1;
  }
  STORE(bunny_shared->control.registry_lock, 0);
  errno = saved_errno;
}

static void hand_over_counters(const struct bunny_unit *unit, const struct bunny_module_record *module) {
  uint8_t *shared = bunny_shared->counters + module->first_counter + (unit->counters - unit->module_start);
  for (uint32_t i = 0; i < unit->counter_count; i++)
    if (unit->counters[i] > shared[i]) shared[i] = unit->counters[i];
}

BUNNY_IN_EVERY_RUN BUNNY_EXPORT void __bunny_unregister(struct bunny_unit *unit) {
  if (unit->module_start == permanent_module) return;
  /* Units go in the reverse of the order they came in, so the search is short. */
  uint32_t position = unit_count;
  while (position > 0 && bunny_units[position - 1] != unit) position--;
  if (position == 0) return;
  bunny_units[position - 1] = bunny_units[--unit_count];

  int index = 0;
  while (bunny_modules[index].start != unit->module_start) index++;
  if (!bunny_modules[index].is_shared) hand_over_counters(unit, &bunny_shared->modules[index]);
  if (--bunny_modules[index].unit_count == 0) bunny_modules[index].start = NULL;
  spans_are_current = false;
}

void bunny_apply_gates(void) {
  static uint32_t applied;
  if (applied == bunny_shared->control.gate_generation) return;
  applied = bunny_shared->control.gate_generation;
  for (uint32_t i = 0; i < unit_count; i++) set_gates(bunny_units[i]);
}

const struct bunny_span *bunny_spans(bool in_process, size_t *count) {
  static size_t span_count;
  static uint32_t units_seen;
  uint32_t units_now = LOAD(bunny_shared->control.unit_count);
  if (!spans_are_current || units_seen != units_now) {
    span_count = 0;
    for (uint32_t i = 0; i < bunny_shared->control.module_count && i < BUNNY_MAX_MODULES; i++) {
      const struct bunny_module_record *record = &bunny_shared->modules[i];
      if (record->used_start >= record->used_end) continue;
      /* Reading through the address the target writes to keeps the lines in the first-level cache. */
      uint8_t *counters = in_process && bunny_modules[i].start
                              ? bunny_modules[i].start + (record->used_start - record->first_counter)
                              : bunny_shared->counters + record->used_start;
      bunny_span_list[span_count++] =
          (struct bunny_span){counters, record->used_start, record->used_end - record->used_start};
    }
    units_seen = units_now;
    spans_are_current = true;
    bunny_span_generation++;
  }
  *count = span_count;
  return bunny_span_list;
}
