/* Wakes the engine. A probe may do so, which is why this file is compiled as they are. */
#include "base.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>

static ino_t doorbell;
static pid_t engine;

static ino_t inode_of_doorbell(void) {
  struct stat status;
  return fstat(BUNNY_DOORBELL_FD, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

void bunny_remember_doorbell(pid_t engine_pid) {
  doorbell = inode_of_doorbell();
  engine = engine_pid;
}

bool bunny_has_doorbell(void) { return doorbell != 0 && inode_of_doorbell() == doorbell; }

bool bunny_is_engine_alive(void) { return bunny_syscall(SYS_kill, engine, 0, 0, 0, 0, 0) != -ESRCH; }

bool bunny_ring_doorbell(void) {
  if (!bunny_has_doorbell()) return bunny_is_engine_alive();
  /* A full socket is as good as a ring. */
  return send(BUNNY_DOORBELL_FD, "", 1, MSG_NOSIGNAL | MSG_DONTWAIT) == 1 || errno != EPIPE;
}
