/* Asks the kernel what the target's threads are doing. A server never says that it has finished with an input, but
 * once all of its threads are blocked, it has. */
#include "delivery.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { TEXT_SIZE = 4096, PATH_SIZE = 64 };

static bool read_thread_file(pid_t pid, pid_t tid, const char *name, char text[TEXT_SIZE]) {
  char path[PATH_SIZE];
  snprintf(path, sizeof path, "/proc/%d/task/%d/%s", pid, tid, name);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  ssize_t length = fd < 0 ? -1 : read(fd, text, TEXT_SIZE - 1);
  if (fd >= 0) close(fd);
  text[length < 0 ? 0 : length] = 0;
  return length > 0;
}

static const char *field_of(const char *status, const char *label) {
  const char *found = strstr(status, label);
  return found ? found + strlen(label) : "";
}

static bool has_time_limit(long call, const unsigned long arguments[5]) {
  switch (call) {
#ifdef SYS_poll
  case SYS_poll:
    return (int)arguments[2] >= 0;
  case SYS_epoll_wait:
    return (int)arguments[3] >= 0;
  case SYS_select:
    return arguments[4] != 0;
#endif
  case SYS_ppoll:
    return arguments[2] != 0;
  case SYS_epoll_pwait:
    return (int)arguments[3] >= 0;
  case SYS_pselect6:
    return arguments[4] != 0;
  case SYS_futex:
    return arguments[3] != 0;
  default:
    return false;
  }
}

static void survey_blocked_thread(pid_t pid, pid_t tid, struct bunny_activity *activity) {
  char text[TEXT_SIZE];
  if (!read_thread_file(pid, tid, "syscall", text)) {
    activity->may_wake = true;
    return;
  }
  char *rest;
  long call = strtol(text, &rest, 10);
  if (rest == text) {
    activity->is_running = true;
  } else if (call == SYS_nanosleep || call == SYS_clock_nanosleep) {
    activity->sleepers++;
    activity->may_wake = true;
  } else {
    unsigned long arguments[5];
    for (int i = 0; i < 5; i++) arguments[i] = strtoul(rest, &rest, 16);
    activity->may_wake |= has_time_limit(call, arguments);
  }
}

static void survey_process(pid_t pid, struct bunny_activity *activity);

static void survey_children(pid_t pid, pid_t tid, struct bunny_activity *activity) {
  char text[TEXT_SIZE];
  /* Not every kernel lists children. The worker is then the only one known. */
  if (!read_thread_file(pid, tid, "children", text) && pid == getpid())
    snprintf(text, sizeof text, "%u", bunny_shared->control.worker_pid);
  char *rest = text;
  for (pid_t child; !activity->is_running && (child = strtol(rest, &rest, 10)) > 0;) survey_process(child, activity);
}

/* Returns how many threads its process has. */
static int survey_thread(pid_t pid, pid_t tid, struct bunny_activity *activity) {
  char status[TEXT_SIZE];
  if (!read_thread_file(pid, tid, "status", status)) return 0;
  char state = *field_of(status, "\nState:\t");
  activity->history = activity->history * 31 + tid + atol(field_of(status, "\nvoluntary_ctxt_switches:"));
  activity->seen++;
  if (state != 'Z' && state != 'X') {
    activity->threads++;
    if (state == 'R' || state == 'D') activity->is_running = true;
    if (!activity->is_running) survey_blocked_thread(pid, tid, activity);
    if (!activity->is_running) survey_children(pid, tid, activity);
  }
  return atoi(field_of(status, "\nThreads:"));
}

static void survey_process(pid_t pid, struct bunny_activity *activity) {
  if (survey_thread(pid, pid, activity) <= 1 || activity->is_running) return;
  char path[PATH_SIZE];
  snprintf(path, sizeof path, "/proc/%d/task", pid);
  DIR *threads = opendir(path);
  if (!threads) return;
  for (struct dirent *entry; !activity->is_running && (entry = readdir(threads));) {
    pid_t tid = atoi(entry->d_name);
    if (tid > 0 && tid != pid) survey_thread(pid, tid, activity);
  }
  closedir(threads);
}

struct bunny_activity bunny_survey_target(void) {
  struct bunny_activity first = {0}, second = {0};
  survey_children(getpid(), getpid(), &first);
  if (first.is_running || (first.seen == 1 && first.threads == 1)) return first;
  /* One thread may have handed work to another that was already looked at, or exited and left a child. */
  survey_children(getpid(), getpid(), &second);
  second.is_running |= second.history != first.history;
  return second;
}
