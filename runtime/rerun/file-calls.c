/* Notes the descriptors, current folder and umask that a run changes, and serves its input file from memory. */
#include "rerun.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NONE = -1, PROGRAMS_FDS = BUNNY_MEMORY_FD, CLOSE_RANGE = 436, FACCESSAT2 = 439 };

static struct {
  int first_free_fd;
  int end_of_touched;
  struct {
    bool is_inherited;
    bool is_touched;
    bool closes_on_exec;
    int spare; /* Of one that is inherited, once a run has closed or replaced it. */
  } fds[PROGRAMS_FDS];
  int home;
  bool has_left_home;
  long first_umask;
  bool has_umask;
  int input_reader;
  bool is_input_open;
  const char *input_name;
  char input_link[sizeof "/proc/self/fd/1234"];
} * state;

/* Which arguments are paths. */
static const struct path_call {
  uint16_t number;
  int8_t paths[2];
  bool changes;
} path_calls[] = {
    {SYS_newfstatat, {1, NONE}, false}, {SYS_stat, {0, NONE}, false},     {SYS_lstat, {0, NONE}, false},
    {SYS_statx, {1, NONE}, false},      {SYS_statfs, {0, NONE}, false},   {SYS_access, {0, NONE}, false},
    {SYS_faccessat, {1, NONE}, false},  {FACCESSAT2, {1, NONE}, false},   {SYS_readlink, {0, NONE}, false},
    {SYS_readlinkat, {1, NONE}, false}, {SYS_getxattr, {0, NONE}, false}, {SYS_lgetxattr, {0, NONE}, false},
    {SYS_unlink, {0, NONE}, true},      {SYS_unlinkat, {1, NONE}, true},  {SYS_rmdir, {0, NONE}, true},
    {SYS_mkdir, {0, NONE}, true},       {SYS_mkdirat, {1, NONE}, true},   {SYS_rename, {0, 1}, true},
    {SYS_renameat, {1, 3}, true},       {SYS_renameat2, {1, 3}, true},    {SYS_link, {0, 1}, true},
    {SYS_linkat, {1, 3}, true},         {SYS_symlink, {0, 1}, true},      {SYS_symlinkat, {0, 2}, true},
    {SYS_chmod, {0, NONE}, true},       {SYS_fchmodat, {1, NONE}, true},  {SYS_chown, {0, NONE}, true},
    {SYS_lchown, {0, NONE}, true},      {SYS_fchownat, {1, NONE}, true},  {SYS_utime, {0, NONE}, true},
    {SYS_utimes, {0, NONE}, true},      {SYS_utimensat, {1, NONE}, true}, {SYS_truncate, {0, NONE}, true}};

static bool is_same(const char *one, const char *other) {
  while (*one && *one == *other) one++, other++;
  return *one == *other;
}

static const char *last_part(const char *path) {
  for (const char *at = path; *at; at++)
    if (*at == '/') path = at + 1;
  return path;
}

static int move_aside(int fd) {
  int moved = BUNNY_GATE(SYS_fcntl, fd, F_DUPFD, BUNNY_FIRST_OWN_FD);
  BUNNY_GATE(SYS_close, fd);
  if (moved < 0) bunny_give_up(BUNNY_FORKS_UNSUPPORTED);
  return moved;
}

int bunny_prepare_files(void) {
  state = bunny_keep_apart(sizeof *state);
  struct stat output;
  if (BUNNY_GATE(SYS_fstat, STDOUT_FILENO, &output) == 0 && S_ISCHR(output.st_mode))
    BUNNY_GATE(SYS_dup2, STDOUT_FILENO, STDERR_FILENO);
  for (int fd = 0; fd < PROGRAMS_FDS; fd++) {
    long flags = BUNNY_GATE(SYS_fcntl, fd, F_GETFD);
    state->fds[fd].is_inherited = flags >= 0;
    state->fds[fd].closes_on_exec = flags == FD_CLOEXEC;
    if (flags >= 0) state->first_free_fd = fd + 1;
  }
  state->home = move_aside(BUNNY_GATE(SYS_open, ".", O_PATH));
  if (bunny_mail->serves_from_memory) {
    bunny_copy(state->input_link, "/proc/self/fd/", 14);
    char *digit = state->input_link + 14;
    for (int unit = bunny_mail->input_fd < 1000 ? 100 : 1000; unit > 0; unit /= 10)
      *digit++ = '0' + bunny_mail->input_fd / unit % 10;
    state->input_reader = move_aside(BUNNY_GATE(SYS_open, state->input_link, O_RDONLY));
    state->input_name = last_part(bunny_shared->input_path);
  }
  return state->first_free_fd;
}

/* Call before an inherited descriptor changes, and after any other has been opened. */
static bool touch(long fd) {
  if (fd < 0) return true;
  if (fd >= PROGRAMS_FDS) return false;
  if (state->fds[fd].is_inherited && !state->fds[fd].spare)
    state->fds[fd].spare = BUNNY_GATE(SYS_fcntl, fd, F_DUPFD, BUNNY_FIRST_OWN_FD);
  if (fd >= state->end_of_touched) state->end_of_touched = fd + 1;
  state->fds[fd].is_touched = true;
  return state->fds[fd].spare >= 0;
}

static bool pass_on_opening(struct bunny_call *call) {
  bunny_pass_on(call);
  return touch(call->result);
}

/* Whether the path is that of an input which is in memory. Any use of it but `can_stand_in` needs the real file. */
static bool is_input(long argument, bool can_stand_in) {
  const char *path = (const char *)argument;
  if (!state->input_name || !path || !is_same(last_part(path), state->input_name)) return false;
  if (can_stand_in && is_same(path, bunny_shared->input_path)) return true;
  bunny_mail->wants_real_file = true;
  bunny_give_up(BUNNY_FORKS_NEVER);
}

static bool open_file(struct bunny_call *call, long *path, long *flags) {
  const bool writes = *flags & (O_ACCMODE | O_CREAT | O_TRUNC);
  bunny_mail->has_changed_files |= writes;
  if (!is_input(*path, !writes && !(*flags & (O_DIRECTORY | O_PATH)))) return pass_on_opening(call);
  if (state->is_input_open) {
    *path = (long)state->input_link;
    *flags &= ~O_NOFOLLOW;
    return pass_on_opening(call);
  }
  state->is_input_open = true;
  BUNNY_GATE(SYS_lseek, state->input_reader, 0, SEEK_SET);
  call->result = BUNNY_GATE(SYS_fcntl, state->input_reader, *flags & O_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD, 0);
  return touch(call->result);
}

static bool use_paths(struct bunny_call *call, const struct path_call *kind) {
  long *a = call->arguments;
  const long number = call->number;
  const bool is_stat = number == SYS_newfstatat || number == SYS_stat || number == SYS_lstat;
  bunny_mail->has_changed_files |= kind->changes;
  if (kind->paths[1] != NONE) is_input(a[kind->paths[1]], false);
  if (!is_input(a[kind->paths[0]], is_stat))
    bunny_pass_on(call);
  else
    call->result = BUNNY_GATE(SYS_fstat, state->input_reader, a[kind->paths[0] + 1]);
  return true;
}

static bool close_files(unsigned first, unsigned last) {
  for (unsigned fd = first; fd <= last && fd < PROGRAMS_FDS; fd++) {
    if (!touch(fd)) return false;
    BUNNY_GATE(SYS_close, fd);
  }
  return true;
}

bool bunny_handle_file_call(struct bunny_call *call) {
  long *a = call->arguments;
  switch (call->number) {
  case SYS_open:
    return open_file(call, &a[0], &a[1]);
  case SYS_openat:
    return open_file(call, &a[1], &a[2]);
  case SYS_creat:
    return open_file(call, &a[0], &(long){O_CREAT});
  case SYS_dup2:
  case SYS_dup3:
    return touch((int)a[1]) && pass_on_opening(call);
  case SYS_dup:
  case SYS_memfd_create:
    return pass_on_opening(call);
  case CLOSE_RANGE:
    return a[2] == 0 && close_files(a[0], a[1]);
  case SYS_fcntl:
    if ((int)a[1] == F_DUPFD || (int)a[1] == F_DUPFD_CLOEXEC) return pass_on_opening(call);
    __attribute__((fallthrough));
  case SYS_close:
    /* Ours are not there, as far as the program can tell. */
    call->result = -EBADF;
    if ((unsigned)a[0] >= PROGRAMS_FDS) return true;
    if (!touch((int)a[0])) return false;
    break;
  case SYS_chdir:
  case SYS_fchdir:
    state->has_left_home = true;
    break;
  case SYS_umask:
    bunny_pass_on(call);
    if (!state->has_umask) state->first_umask = call->result;
    return state->has_umask = true;
  default:
    for (size_t i = 0; i < sizeof path_calls / sizeof *path_calls; i++)
      if (path_calls[i].number == call->number) return use_paths(call, &path_calls[i]);
    return false;
  }
  bunny_pass_on(call);
  return true;
}

void bunny_reset_files(void) {
  for (int fd = 0; fd < state->end_of_touched; fd++) {
    if (!state->fds[fd].is_touched) continue;
    state->fds[fd].is_touched = false;
    if (!state->fds[fd].is_inherited)
      BUNNY_GATE(SYS_close, fd);
    else
      BUNNY_GATE(SYS_dup3, state->fds[fd].spare, fd, state->fds[fd].closes_on_exec ? O_CLOEXEC : 0);
  }
  if (state->has_left_home) BUNNY_GATE(SYS_fchdir, state->home);
  if (state->has_umask) BUNNY_GATE(SYS_umask, state->first_umask);
  state->end_of_touched = 0;
  state->has_left_home = state->has_umask = state->is_input_open = false;
}
