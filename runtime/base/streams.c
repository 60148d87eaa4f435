/* The files that the engine gave the target as its stdin and stderr. The target may close or redirect any descriptor.
 */
#include "base.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static int spare_report_fd = -1;

static bool is_engines_file(int fd, uint32_t inode) {
  struct stat status;
  return fstat(fd, &status) == 0 && status.st_nlink == 0 && (uint32_t)status.st_ino == inode;
}

bool bunny_has_engines_stdin(void) { return is_engines_file(STDIN_FILENO, bunny_shared->additions.stdin_inode); }

void bunny_keep_report_fd(void) { spare_report_fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, BUNNY_DOORBELL_FD + 1); }

int bunny_report_fd(void) {
  const struct bunny_additions *engine = bunny_shared ? &bunny_shared->additions : NULL;
  if (!engine || !engine->report_inode || is_engines_file(STDERR_FILENO, engine->report_inode)) return STDERR_FILENO;
  if (!is_engines_file(spare_report_fd, engine->report_inode)) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%u/fd/%u", engine->engine_pid, engine->report_fd);
    spare_report_fd = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
  }
  return spare_report_fd < 0 ? STDERR_FILENO : spare_report_fd;
}

/* Only the engine's file, which is in memory, has seals. */
void bunny_erase_report(void) {
  int fd = bunny_report_fd();
  if (fcntl(fd, F_GET_SEALS) >= 0 && ftruncate(fd, 0) != 0) return;
}

void bunny_print(const char *format, ...) {
  char line[BUNNY_MAX_PATH + 128];
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  if (length >= (int)sizeof line || write(bunny_report_fd(), line, length) < 0) return;
}
