/* Puts an input where a program with its own main will read it. */
#include "delivery.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* Writing first and cutting afterwards spares the file system from freeing and finding a block for every input. */
static bool replace_contents(int fd, const uint8_t *data, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t written = pwrite(fd, data + done, size - done, done);
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) done += written;
  }
  return lseek(fd, 0, SEEK_END) == (off_t)size || ftruncate(fd, size) == 0;
}

static bool deliver_to_stdin(const uint8_t *data, size_t size) {
  /* Whatever the target has put in its place is not ours to write to. The engine will see that no input is read. */
  if (!bunny_has_engines_stdin()) return true;
  return replace_contents(STDIN_FILENO, data, size) && lseek(STDIN_FILENO, 0, SEEK_SET) == 0;
}

static bool deliver_to_file(const uint8_t *data, size_t size) {
  /* Opened afresh each time: the program may have renamed or removed it. */
  int fd = open(bunny_shared->input_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
  if (fd < 0) return false;
  bool written = replace_contents(fd, data, size);
  return close(fd) == 0 && written;
}

bool bunny_deliver(const uint8_t *data, size_t size) {
  bool to_file = bunny_shared->control.delivery == BUNNY_DELIVER_FILE;
  data = bunny_join_parts(data, &size);
  return to_file ? deliver_to_file(data, size) : deliver_to_stdin(data, size);
}

bool bunny_deliver_to(int fd, const uint8_t *data, size_t size) {
  data = bunny_join_parts(data, &size);
  return replace_contents(fd, data, size);
}
