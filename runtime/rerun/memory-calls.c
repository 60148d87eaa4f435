/* A run's new memory comes from room that is always mapped, and is blank again once the snapshot is restored. A real
 * mapping would cost a fault for each page in each run. */
#include "rerun.h"

#include <sys/mman.h>

/* A run that wants more is left to a fork, where the limit on memory judges it. */
enum { ROOM = 128 << 20, MOST_FILE_MAPPINGS = 64, LARGEST_POPULATED = 8 << 20, NO_REPLACE = 0x100000 };

struct room {
  uintptr_t start, next, tracked;
};

static struct {
  struct room heap, mappings;
  uintptr_t first_break;
  size_t fixed_bytes;
  size_t file_count;
  struct {
    uintptr_t start;
    size_t size;
  } files[MOST_FILE_MAPPINGS];
} * state;

static size_t whole_pages(size_t size) { return (size + BUNNY_PAGE - 1) & -(size_t)BUNNY_PAGE; }

void bunny_prepare_memory(void) {
  state = bunny_keep_apart(sizeof *state);
  const uintptr_t mappings = (uintptr_t)bunny_keep_apart(ROOM);
  const uintptr_t heap = whole_pages(state->first_break = BUNNY_GATE(SYS_brk, 0));
  if ((uintptr_t)BUNNY_GATE(SYS_brk, heap + ROOM) != heap + ROOM) bunny_give_up(BUNNY_FORKS_MEMORY);
  bunny_exempt((void *)heap, ROOM);
  state->heap = (struct room){heap, state->first_break, heap};
  state->mappings = (struct room){mappings, mappings, mappings};
}

static bool has_room(struct bunny_call *call, const struct room *room, size_t size) {
  return !(call->is_too_large = size > ROOM || (room && room->next + size > room->start + ROOM));
}

static void grow(struct room *room, uintptr_t end) {
  if (end > room->tracked) bunny_track(room->start, room->tracked = end);
  room->next = end;
}

/* It writes only where it must, since a write puts a page on the list for good. */
static void blank(uintptr_t start, uintptr_t end) {
  for (uint64_t *page = (uint64_t *)start; (uintptr_t)page < end; page += BUNNY_PAGE / 8) {
    uint64_t any = 0;
    for (size_t i = 0; i < BUNNY_PAGE / 8; i++) any |= page[i];
    for (size_t i = 0; any && i < BUNNY_PAGE / 8; i++) page[i] = 0;
  }
}

static uintptr_t move_break(uintptr_t wanted) {
  struct room *heap = &state->heap;
  if (wanted >= heap->next) {
    grow(heap, wanted);
  } else if (wanted != 0) {
    blank(whole_pages(wanted), heap->next);
    heap->next = wanted;
  }
  return heap->next;
}

static uintptr_t take(size_t size) {
  const uintptr_t start = state->mappings.next;
  grow(&state->mappings, start + whole_pages(size));
  return start;
}

static bool is_taken(uintptr_t address) { return address - state->mappings.start < ROOM; }

static void map_file(struct bunny_call *call) {
  if (call->arguments[1] <= LARGEST_POPULATED) call->arguments[3] |= MAP_POPULATE;
  bunny_pass_on(call);
}

static bool map(struct bunny_call *call) {
  const uintptr_t start = call->arguments[0], size = whole_pages(call->arguments[1]);
  const long protection = call->arguments[2], flags = call->arguments[3];
  if (size == 0 || protection & PROT_EXEC || flags & (NO_REPLACE | MAP_32BIT)) return false;
  if (!(flags & MAP_ANONYMOUS)) {
    if (flags & MAP_FIXED || state->file_count == MOST_FILE_MAPPINGS) return false;
    bunny_excuse_faults(map_file, call);
    if (call->result < 0) return true;
    state->files[state->file_count].start = call->result;
    state->files[state->file_count++].size = size;
    return true;
  }
  if (protection != (PROT_READ | PROT_WRITE) || flags & MAP_SHARED) return false;
  if (!has_room(call, flags & MAP_FIXED ? NULL : &state->mappings, size)) return false;
  call->result = flags & MAP_FIXED ? start : take(size);
  if (!(flags & MAP_FIXED)) return true;
  /* AddressSanitizer clears its shadow in this way, and grows its heap into space that it has reserved. */
  if (bunny_is_tracked(start, start + size)) {
    blank(start, start + size);
    return true;
  }
  if (!(bunny_shared->additions.sanitizers & BUNNY_SANITIZER_ADDRESS)) return false;
  if ((state->fixed_bytes += size) > ROOM) bunny_give_up(BUNNY_FORKS_MEMORY);
  bunny_pass_on(call);
  bunny_track(start, start + size);
  return call->result == (long)start;
}

static bool unmap(struct bunny_call *call) {
  for (size_t i = 0; i < state->file_count; i++) {
    if (state->files[i].start != (uintptr_t)call->arguments[0]) continue;
    if (state->files[i].size != whole_pages(call->arguments[1])) return false;
    state->files[i] = state->files[--state->file_count];
    bunny_pass_on(call);
    return true;
  }
  return is_taken(call->arguments[0]);
}

static bool remap(struct bunny_call *call) {
  const uintptr_t start = call->result = call->arguments[0];
  const size_t old_size = whole_pages(call->arguments[1]), size = whole_pages(call->arguments[2]);
  if (!is_taken(start) || call->arguments[3] != MREMAP_MAYMOVE) return false;
  if (size <= old_size) return true;
  if (!has_room(call, &state->mappings, size)) return false;
  if (start + old_size == state->mappings.next)
    take(size - old_size);
  else
    bunny_copy((void *)(call->result = take(size)), (void *)start, old_size);
  return true;
}

static bool advise(struct bunny_call *call) {
  const uintptr_t start = call->arguments[0], size = call->arguments[1];
  const long advice = call->arguments[2];
  if (advice <= MADV_WILLNEED || (advice >= MADV_HUGEPAGE && advice <= MADV_DODUMP) || advice == MADV_FREE) return true;
  if (advice != MADV_DONTNEED || size > ROOM || !bunny_is_tracked(start, start + size)) return false;
  blank(start, start + size);
  return true;
}

bool bunny_handle_memory_call(struct bunny_call *call) {
  switch (call->number) {
  case SYS_brk:
    if ((call->is_too_large = (uintptr_t)call->arguments[0] > state->heap.start + ROOM)) return false;
    call->result = move_break(call->arguments[0]);
    return true;
  case SYS_mmap:
    return map(call);
  case SYS_munmap:
    return unmap(call);
  case SYS_mremap:
    return remap(call);
  case SYS_madvise:
    return advise(call);
  default:
    return false;
  }
}

void bunny_reset_memory(void) {
  state->heap.next = state->first_break;
  state->mappings.next = state->mappings.start;
  for (size_t i = 0; i < state->file_count; i++) BUNNY_GATE(SYS_munmap, state->files[i].start, state->files[i].size);
  state->file_count = 0;
}
