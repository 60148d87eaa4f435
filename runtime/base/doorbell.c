/* Wakes the engine. A probe may do so, which is why this file is compiled as they are. */
#include "base.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A full socket is as good as a ring. */
bool bunny_ring_doorbell(void) {
  return syscall(SYS_sendto, BUNNY_DOORBELL_FD, "", 1, MSG_NOSIGNAL | MSG_DONTWAIT, NULL, 0) == 1 || errno != EPIPE;
}
