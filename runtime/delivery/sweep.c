/* Keeps the run's folders as the engine made them: see src/execute/work-folder.ts. They hold only folders and links of
 * Bunny's own, and no link is ever followed, so nothing of the user's can be removed. */
#include "delivery.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_ENTRIES = 1 << 20, TEXT_SPACE = 1 << 28, DEEPEST = 64, LISTING_BYTES = 2048 };

/* A folder's entries lie side by side. */
struct entry {
  const char *path;
  const char *name;
  const char *target; /* Null for a folder. */
  uint64_t inode;
  uint32_t first_child, child_count;
  bool is_there;
};

static struct entry *entries;
static uint32_t entry_count;
static uint32_t *folders, folder_count;
static char *text, *end_of_text;

#define CALL(number, a, b, c, d) bunny_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), 0, 0)

typedef void visitor(int fd, const struct dirent64 *found, void *context);

static void list_folder(int parent, const char *path, visitor *visit, void *context) {
  int fd = CALL(SYS_openat, parent, path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC, 0);
  _Alignas(struct dirent64) char listing[LISTING_BYTES];
  for (long size; (size = CALL(SYS_getdents64, fd, listing, sizeof listing, 0)) > 0;) {
    const struct dirent64 *found;
    for (long at = 0; at < size; at += found->d_reclen) {
      const char *name = (found = (const struct dirent64 *)(listing + at))->d_name;
      if (name[0] != '.' || name[name[1] == '.' ? 2 : 1]) visit(fd, found, context);
    }
  }
  CALL(SYS_close, fd, 0, 0, 0);
}

static void remove_entry(int fd, const struct dirent64 *found, void *depth) {
  if (CALL(SYS_unlinkat, fd, found->d_name, 0, 0) == 0 || (long)depth == DEEPEST) return;
  CALL(SYS_fchmodat, fd, found->d_name, S_IRWXU, 0);
  list_folder(fd, found->d_name, remove_entry, (char *)depth + 1);
  CALL(SYS_unlinkat, fd, found->d_name, AT_REMOVEDIR, 0);
}

/* Not strcmp or strcpy, whose operands a sanitizer would hand to the probes. */
static bool is_same(const char *one, const char *other) {
  while (*one && *one == *other) one++, other++;
  return *one == *other;
}

static void append(const volatile char *part, char ending) {
  while (*part) *text++ = *part++;
  *text++ = ending;
}

static void remember(int fd, const struct dirent64 *found, void *context) {
  struct entry *folder = context, entry = {.path = text, .inode = found->d_ino};
  struct stat status;
  if (entry_count == MOST_ENTRIES || end_of_text - text < 3 * BUNNY_MAX_PATH) return;
  if (CALL(SYS_newfstatat, fd, found->d_name, &status, AT_SYMLINK_NOFOLLOW) != 0) return;
  if (!S_ISLNK(status.st_mode) && !S_ISDIR(status.st_mode)) return;
  append(folder->path, '/');
  entry.name = text;
  append(found->d_name, '\0');
  long length = S_ISLNK(status.st_mode) ? CALL(SYS_readlinkat, fd, found->d_name, text, BUNNY_MAX_PATH) : 0;
  if (length > 0) {
    entry.target = text;
    text += length + 1;
  }
  folder->child_count++;
  entries[entry_count++] = entry;
}

static void mark_clean(const struct entry *folder) {
  const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = BUNNY_CLEAN_TIME}};
  CALL(SYS_utimensat, AT_FDCWD, folder->path, times, AT_SYMLINK_NOFOLLOW);
}

void bunny_enter_work_folder(void) {
  if (!bunny_shared->work_root[0]) return;
  entries = bunny_reserve(MOST_ENTRIES * sizeof *entries);
  folders = bunny_reserve(MOST_ENTRIES * sizeof *folders);
  end_of_text = (text = bunny_reserve(TEXT_SPACE)) + TEXT_SPACE;
  entries[entry_count++].path = text;
  append(bunny_shared->work_root, '\0');
  for (uint32_t i = 0; i < entry_count; i++) {
    if (entries[i].target) continue;
    folders[folder_count++] = i;
    entries[i].first_child = entry_count;
    list_folder(AT_FDCWD, entries[i].path, remember, &entries[i]);
  }
  CALL(SYS_chdir, bunny_shared->work_folder, 0, 0, 0);
}

/* It stays, so that delivering the next does not change its folder. */
static bool is_input(const struct entry *folder, const struct dirent64 *found) {
  const char *own = folder->path, *input = bunny_shared->input_path;
  while (*own && *own == *input) own++, input++;
  return !*own && *input == '/' && is_same(input + 1, found->d_name) && found->d_type == DT_REG;
}

struct sweep {
  const struct entry *folder;
  uint32_t next; /* Entries tend to come in the order that they did before. */
};

static void keep_or_remove(int fd, const struct dirent64 *found, void *context) {
  struct sweep *sweep = context;
  for (uint32_t tried = 0, count = sweep->folder->child_count; tried < count; tried++) {
    struct entry *entry = &entries[sweep->folder->first_child + sweep->next++ % count];
    if (!is_same(entry->name, found->d_name)) continue;
    bool is_of_kind = found->d_type == DT_UNKNOWN || found->d_type == (entry->target ? DT_LNK : DT_DIR);
    if ((entry->is_there = is_of_kind && (!entry->target || entry->inode == found->d_ino))) return;
  }
  if (!is_input(sweep->folder, found)) remove_entry(fd, found, NULL);
}

static void make_again(struct entry *entry) {
  if (entry->target)
    CALL(SYS_symlinkat, entry->target, AT_FDCWD, entry->path, 0);
  else
    CALL(SYS_mkdirat, AT_FDCWD, entry->path, S_IRWXU, 0);
  struct stat status;
  if (CALL(SYS_newfstatat, AT_FDCWD, entry->path, &status, AT_SYMLINK_NOFOLLOW) == 0) entry->inode = status.st_ino;
}

/* Parents come first, so that a folder which has been swapped for a link is a folder again before it is looked in. */
void bunny_sweep(void) {
  for (uint32_t i = 0; i < folder_count; i++) {
    const struct entry *folder = &entries[folders[i]];
    struct stat status;
    if (CALL(SYS_newfstatat, AT_FDCWD, folder->path, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISDIR(status.st_mode))
      return;
    if (status.st_mtime == BUNNY_CLEAN_TIME) continue;
    list_folder(AT_FDCWD, folder->path, keep_or_remove, &(struct sweep){folder, 0});
    for (struct entry *entry = entries + folder->first_child;
         entry < entries + folder->first_child + folder->child_count; entry++) {
      if (!entry->is_there) make_again(entry);
      entry->is_there = false;
    }
    mark_clean(folder);
  }
}
