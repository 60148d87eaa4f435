/* Puts back the memory that runs have changed.
 *
 * The rerunner is a fork, so its first write to any page faults and makes the page its own. While its count of faults
 * stands still, no page has changed but those on the list. When it moves, the kernel's page map tells which are new. */
#include "rerun.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

void __asan_get_shadow_mapping(size_t *scale, size_t *offset) __attribute__((weak));

enum {
  MOST_RANGES = 1024,
  MOST_EXEMPT = 16,
  MOST_PAGES = 1 << 16,
  TABLE_SIZE = 4 * MOST_PAGES,
  ENTRIES_AT_ONCE = 1 << 12,
  LARGEST_MAPPING = 1 << 30,
  LARGEST_PREFAULTED = 16 << 20,
  DEEPEST_STACK = 64 << 20,
  /* Linux 5.14. */
  POPULATE_READ = 22,
  POPULATE_WRITE = 23,
};
static const uint64_t PRESENT = 1ull << 63, SWAPPED = 1ull << 62, OF_FILE = 1ull << 61, EXCLUSIVE = 1ull << 56;

struct range {
  uintptr_t start, end;
};
struct ranges {
  size_t count;
  struct range list[MOST_RANGES];
};

struct page {
  uint8_t *address;
  uint8_t *saved; /* Null if it was all zeros. */
  bool is_listed;
};

static struct range exempt[MOST_EXEMPT];
static size_t exempt_count;
static size_t shadow_scale, shadow_offset;

static struct {
  uint8_t copies[MOST_PAGES][BUNNY_PAGE];
  int page_map;
  long faults;
  size_t copy_count, page_count, changed_count;
  struct ranges tracked, shadows;
  struct page *changed[MOST_PAGES];
  struct page table[TABLE_SIZE];
  uint64_t entries[ENTRIES_AT_ONCE];
  char maps[1 << 20];
} * state;

static uintptr_t page_below(uintptr_t address) { return address & -(uintptr_t)BUNNY_PAGE; }
static uintptr_t page_above(uintptr_t address) { return page_below(address + BUNNY_PAGE - 1); }

void bunny_copy(void *to, const void *from, size_t size) {
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}

static inline __attribute__((always_inline)) void put_back_inline(void) {
  typedef uint64_t line __attribute__((vector_size(32), may_alias));
  for (size_t i = 0; i < state->changed_count; i++) {
    const struct page *page = state->changed[i];
    line *now = (line *)page->address;
    const line *saved = (const line *)page->saved;
    for (size_t at = 0; at < BUNNY_PAGE / sizeof *now; at++) now[at] = saved ? saved[at] : (line){0};
  }
}
static void put_back_portable(void) { put_back_inline(); }
__attribute__((target("avx2"))) static void put_back_avx2(void) { put_back_inline(); }

void bunny_exempt(const void *start, size_t size) {
  exempt[exempt_count++] = (struct range){page_above((uintptr_t)start), page_below((uintptr_t)start + size)};
}

void *bunny_keep_apart(size_t size) {
  size = page_above(size);
  long start = BUNNY_GATE(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
  if (start < 0) bunny_give_up(BUNNY_FORKS_MEMORY);
  bunny_exempt((void *)start, size);
  return (void *)start;
}

static void add_range(struct ranges *ranges, uintptr_t start, uintptr_t end) {
  for (size_t i = 0; i < ranges->count; i++) {
    const struct range other = ranges->list[i];
    if (start > other.end || end < other.start) continue;
    if (other.start < start) start = other.start;
    if (other.end > end) end = other.end;
    ranges->list[i--] = ranges->list[--ranges->count];
  }
  if (ranges->count == MOST_RANGES) bunny_give_up(BUNNY_FORKS_MEMORY);
  ranges->list[ranges->count++] = (struct range){start, end};
}

static bool holds(const struct ranges *ranges, uintptr_t start, uintptr_t end) {
  for (size_t i = 0; i < ranges->count; i++)
    if (ranges->list[i].start <= start && end <= ranges->list[i].end) return true;
  return false;
}

/* The shadow is far too large to look through, but only that of mapped memory is ever written. */
static void track_shadow(uintptr_t start, uintptr_t end) {
  if (shadow_scale == 0) return;
  add_range(&state->tracked, page_below((start >> shadow_scale) + shadow_offset),
            page_above((end >> shadow_scale) + shadow_offset));
}

void bunny_track(uintptr_t start, uintptr_t end) {
  add_range(&state->tracked, page_below(start), page_above(end));
  track_shadow(start, end);
}

bool bunny_is_tracked(uintptr_t start, uintptr_t end) {
  return holds(&state->tracked, start, end) || holds(&state->shadows, start, end);
}

static struct page *page_at(uintptr_t address) {
  /* Neighbours stay neighbours, so that little of the table is ever touched. */
  size_t slot = (address / BUNNY_PAGE + (address >> 26) * 61) % TABLE_SIZE;
  while (state->table[slot].address && (uintptr_t)state->table[slot].address != address) slot = (slot + 1) % TABLE_SIZE;
  if (!state->table[slot].address && state->page_count++ == MOST_PAGES) bunny_give_up(BUNNY_FORKS_MEMORY);
  state->table[slot].address = (uint8_t *)address;
  return &state->table[slot];
}

static bool is_blank(uintptr_t address) {
  uint64_t any = 0;
  for (size_t i = 0; i < BUNNY_PAGE / sizeof any; i++) any |= ((const uint64_t *)address)[i];
  return any == 0;
}

static void save(struct page *page) {
  if (!page->saved && is_blank((uintptr_t)page->address)) return;
  if (!page->saved) page->saved = state->copies[state->copy_count++];
  bunny_copy(page->saved, page->address, BUNNY_PAGE);
}

static void save_if_used(uintptr_t address, uint64_t entry) {
  (void)entry;
  if (!is_blank(address) && !page_at(address)->saved) save(page_at(address));
}

static void list_if_changed(uintptr_t address, uint64_t entry) {
  if (!(entry & SWAPPED) && (entry & (OF_FILE | EXCLUSIVE)) != EXCLUSIVE) return;
  struct page *page = page_at(address);
  if (!page->is_listed) state->changed[state->changed_count++] = page;
  page->is_listed = true;
}

static void visit_pages(void (*visit)(uintptr_t address, uint64_t entry)) {
  for (const struct range *range = state->tracked.list; range < state->tracked.list + state->tracked.count; range++) {
    for (uintptr_t first = range->start / BUNNY_PAGE, count; (count = range->end / BUNNY_PAGE - first);
         first += count) {
      if (count > ENTRIES_AT_ONCE) count = ENTRIES_AT_ONCE;
      if (BUNNY_GATE(SYS_pread64, state->page_map, state->entries, 8 * count, 8 * first) != (long)(8 * count))
        bunny_give_up(BUNNY_FORKS_UNSUPPORTED);
      for (size_t i = 0; i < count; i++)
        if (state->entries[i] & (PRESENT | SWAPPED)) visit((first + i) * BUNNY_PAGE, state->entries[i]);
    }
  }
}

static long count_faults(void) {
  struct rusage usage;
  BUNNY_GATE(SYS_getrusage, RUSAGE_THREAD, &usage);
  bunny_mail->peak_memory_kb = usage.ru_maxrss;
  return usage.ru_minflt + usage.ru_majflt;
}

static void list_changes(void) {
  if (count_faults() == state->faults) return;
  visit_pages(list_if_changed);
  bunny_mail->pages = state->changed_count;
  state->faults = count_faults();
}

void bunny_excuse_faults(void (*work)(struct bunny_call *), struct bunny_call *call) {
  long before = count_faults();
  work(call);
  state->faults += count_faults() - before;
}

void bunny_restore_snapshot(void) {
  list_changes();
  (__builtin_cpu_supports("avx2") ? put_back_avx2 : put_back_portable)();
}

void bunny_amend_snapshot(void) {
  list_changes();
  for (size_t i = 0; i < state->changed_count; i++) save(state->changed[i]);
}

static void track_unless_exempt(uintptr_t start, uintptr_t end, bool is_of_file) {
  for (const struct range *hole = exempt; hole < exempt + exempt_count && start < end; hole++) {
    if (hole->start >= end || hole->end <= start) continue;
    track_unless_exempt(start, hole->start, is_of_file);
    start = hole->end;
  }
  if (start >= end) return;
  if (end - start > LARGEST_MAPPING) bunny_give_up(BUNNY_FORKS_MEMORY);
  bunny_track(start, end);
  /* A file's page that has yet to be read is not blank. */
  for (; is_of_file && start < end; start += BUNNY_PAGE) (void)*(volatile const char *)start;
}

static uintptr_t parse_hex(const char **text) {
  uintptr_t value = 0;
  for (char c; ((c = *(*text)++) >= '0' && c <= '9') || (c >= 'a' && c <= 'f');)
    value = value * 16 + (c <= '9' ? c - '0' : c - 'a' + 10);
  return value;
}

static bool is_shadow(uintptr_t start) {
  return shadow_scale && start >= shadow_offset && start < shadow_offset + (1ull << 47 >> shadow_scale);
}

/* A line of /proc/self/maps. Each fault costs a look at the page map, so code is brought in beforehand. */
static void note_mapping(const char *line, uintptr_t stack) {
  uintptr_t start = parse_hex(&line), end = parse_hex(&line);
  const bool is_readable = line[0] == 'r', is_writable = line[1] == 'w', is_private = line[3] == 'p';
  line += 5;
  for (int field = 0; field < 3; field++) parse_hex(&line);
  const bool is_of_file = *line != '0';
  if (!is_readable) return;
  if (is_shadow(start)) {
    add_range(&state->shadows, start, end);
  } else if (start <= stack && stack < end) {
    struct rlimit limit;
    BUNNY_GATE(SYS_getrlimit, RLIMIT_STACK, &limit);
    /* A run that needs more dies, and is left to a fork. */
    if (limit.rlim_cur > DEEPEST_STACK) limit.rlim_cur = DEEPEST_STACK;
    BUNNY_GATE(SYS_setrlimit, RLIMIT_STACK, &limit);
    bunny_track(end - limit.rlim_cur, end);
  } else if (is_writable && is_private) {
    track_unless_exempt(start, end, is_of_file);
  } else if (is_of_file && end - start <= LARGEST_PREFAULTED) {
    BUNNY_GATE(SYS_madvise, start, end - start, is_writable ? POPULATE_WRITE : POPULATE_READ);
    track_shadow(start, end);
  }
}

void bunny_take_snapshot(void) {
  state = bunny_keep_apart(sizeof *state);
  __builtin_cpu_init();
  if (__asan_get_shadow_mapping) __asan_get_shadow_mapping(&shadow_scale, &shadow_offset);
  BUNNY_GATE(SYS_prctl, PR_SET_THP_DISABLE, 1);
  BUNNY_GATE(SYS_madvise, bunny_shared, offsetof(struct bunny_shared, registry_guard), POPULATE_WRITE);

  long fd = BUNNY_GATE(SYS_open, "/proc/self/pagemap", O_RDONLY), size = 0;
  state->page_map = BUNNY_GATE(SYS_fcntl, fd, F_DUPFD, BUNNY_FIRST_OWN_FD);
  BUNNY_GATE(SYS_close, fd);
  fd = BUNNY_GATE(SYS_open, "/proc/self/maps", O_RDONLY);
  for (long got; (got = BUNNY_GATE(SYS_read, fd, state->maps + size, sizeof state->maps - size)) > 0;) size += got;
  BUNNY_GATE(SYS_close, fd);
  if (size == 0 || size == sizeof state->maps) bunny_give_up(BUNNY_FORKS_UNSUPPORTED);
  extern void *__libc_stack_end;
  for (long at = 0; at < size; at++)
    if (at == 0 || state->maps[at - 1] == '\n') note_mapping(state->maps + at, (uintptr_t)__libc_stack_end);

  visit_pages(save_if_used);
  list_changes();
  /* This function has itself changed some, so none means a kernel that counts or maps in its own way. */
  if (state->changed_count == 0) bunny_give_up(BUNNY_FORKS_UNSUPPORTED);
}
