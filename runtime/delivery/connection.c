/* Makes contact with a target that has just been started: as its client, or as the server that it calls. */
#include "delivery.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

union address {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
};

static union address address;
static bool is_remote;
static int listener = -1;

static void enable(int fd, int level, int option) { setsockopt(fd, level, option, &(int){1}, sizeof(int)); }

static int open_socket(void) {
  int type = bunny_shared->control.delivery == BUNNY_DELIVER_UDP ? SOCK_DGRAM : SOCK_STREAM;
  return socket(address.any.sa_family, type | SOCK_CLOEXEC, 0);
}

/* A reset leaves no closing connection behind, which would keep the next run's server from binding its port. */
void bunny_hang_up(int fd) {
  int saved_errno = errno;
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
  close(fd);
  errno = saved_errno;
}

static int open_bound_socket(void) {
  int fd = open_socket();
  if (fd < 0) return -1;
  if (bunny_shared->control.delivery != BUNNY_DELIVER_UDP) enable(fd, SOL_SOCKET, SO_REUSEADDR);
  if (bind(fd, &address.any, sizeof address) == 0) return fd;
  bunny_hang_up(fd);
  return -1;
}

static void read_address(void) {
  uint16_t port = htons(bunny_shared->control.port);
  if (inet_pton(AF_INET, bunny_shared->host, &address.v4.sin_addr) == 1) {
    address.v4.sin_family = AF_INET;
    address.v4.sin_port = port;
  } else if (inet_pton(AF_INET6, bunny_shared->host, &address.v6.sin6_addr) == 1) {
    address.v6.sin6_family = AF_INET6;
    address.v6.sin6_port = port;
  }
}

bool bunny_prepare_connection(void) {
  read_address();
  int fd = open_bound_socket();
  /* The listener lasts for one run, so that triage can use the port between two of them. */
  if (bunny_shared->control.delivery == BUNNY_DELIVER_LISTEN) return (listener = fd) >= 0 && listen(fd, 1) == 0;
  /* Whoever holds the port before the target has started is some other program, and must not get the inputs. */
  if (fd < 0 && errno == EADDRINUSE) return false;
  is_remote = fd < 0 && errno == EADDRNOTAVAIL;
  if (fd >= 0) close(fd);
  return true;
}

void bunny_close_listener(void) {
  if (listener >= 0) close(listener);
  listener = -1;
}

bool bunny_peer_is_remote(void) { return is_remote; }

/* Calling a free port in the range that the kernel gives to clients can connect a socket to itself. */
static bool is_own_peer(int fd) {
  union address own = {0}, peer = {0};
  return getsockname(fd, &own.any, &(socklen_t){sizeof own}) == 0 &&
         getpeername(fd, &peer.any, &(socklen_t){sizeof peer}) == 0 && memcmp(&own, &peer, sizeof own) == 0;
}

static int call(void) {
  int fd = open_socket();
  if (fd < 0) return -1;
  setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){.tv_sec = 1}, sizeof(struct timeval));
  if (connect(fd, &address.any, sizeof address) == 0 && !is_own_peer(fd)) return fd;
  bunny_hang_up(fd);
  return -1;
}

bool bunny_is_unread(int fd, size_t size) {
  union address own = {0}, peer = {0};
  if (is_remote || getsockname(fd, &own.any, &(socklen_t){sizeof own}) != 0 ||
      getpeername(fd, &peer.any, &(socklen_t){sizeof peer}) != 0)
    return false;
  bool is_stream = bunny_shared->control.delivery != BUNNY_DELIVER_UDP;
  /* The port lies at the same place in both kinds of address. */
  return bunny_bytes_waiting_at(is_stream, ntohs(peer.v4.sin_port), is_stream ? ntohs(own.v4.sin_port) : 0) >=
         (long)size;
}

int bunny_try_connection(bool target_is_running) {
  int fd;
  if (bunny_shared->control.delivery == BUNNY_DELIVER_UDP) {
    if (target_is_running) return -1;
    /* Binding the port to see whether it is taken would race with the target's own bind. */
    return is_remote || bunny_bytes_waiting_at(false, bunny_shared->control.port, 0) >= 0 ? call() : -1;
  }
  if (listener < 0) {
    fd = call();
  } else {
    bool has_caller = ppoll(&(struct pollfd){.fd = listener, .events = POLLIN}, 1, &(struct timespec){0}, NULL) > 0;
    fd = has_caller ? accept4(listener, NULL, NULL, SOCK_CLOEXEC) : -1;
  }
  if (fd >= 0) enable(fd, IPPROTO_TCP, TCP_NODELAY);
  return fd;
}
