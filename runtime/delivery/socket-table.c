/* Looks sockets up in the kernel's tables, which disturbs nothing. */
#include "delivery.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static long search_table(const char *path, unsigned port, unsigned peer_port) {
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  char text[4096];
  long waiting = -1;
  size_t length = 0;
  for (ssize_t got; waiting < 0 && (got = read(fd, text + length, sizeof text - 1 - length)) > 0;) {
    text[length += got] = 0;
    char *line = text;
    for (char *end; waiting < 0 && (end = strchr(line, '\n')); line = end + 1) {
      unsigned own, peer, queued;
      if (sscanf(line, " %*d: %*[0-9A-F]:%x %*[0-9A-F]:%x %*x %*x:%x", &own, &peer, &queued) == 3 && own == port &&
          (peer_port == 0 || peer == peer_port))
        waiting = queued;
    }
    memmove(text, line, length -= line - text);
  }
  close(fd);
  return waiting;
}

long bunny_bytes_waiting_at(bool is_stream, unsigned port, unsigned peer_port) {
  long waiting = search_table(is_stream ? "/proc/net/tcp" : "/proc/net/udp", port, peer_port);
  return waiting >= 0 ? waiting : search_table(is_stream ? "/proc/net/tcp6" : "/proc/net/udp6", port, peer_port);
}
