/* The memory that is shared with the engine, and the waits for its requests. */
#include "affinity.h"
#include "base.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { POLL_MICROSECONDS = 100 };

struct bunny_shared *bunny_shared;

static struct bunny_shared *map_shared(int flags, int fd) {
  void *memory = mmap(NULL, sizeof *bunny_shared, PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, fd, 0);
  return memory == MAP_FAILED ? NULL : memory;
}

bool bunny_open_dummy_channel(void) { return (bunny_shared = map_shared(MAP_PRIVATE | MAP_ANONYMOUS, -1)); }

bool bunny_open_channel(void) {
  /* BUNNY_CHANNEL can outlive the descriptor, in a program started by one that closes them all. Only ours is sealed. */
  int seals = fcntl(BUNNY_MEMORY_FD, F_GET_SEALS);
  struct stat status;
  if (seals < 0 || !(seals & F_SEAL_SHRINK) || fstat(BUNNY_MEMORY_FD, &status) != 0) return false;
  struct bunny_shared *shared = map_shared(MAP_SHARED, BUNNY_MEMORY_FD);
  if (!shared) return false;
  STORE(shared->control.runtime_version, BUNNY_RUNTIME_VERSION);
  if (shared->control.engine_version != BUNNY_PROTOCOL_VERSION || (size_t)status.st_size < sizeof *shared)
    bunny_quit(EXIT_FAILURE);
  bunny_shared = shared;
  bunny_remember_doorbell(shared->additions.engine_pid);
  return true;
}

void bunny_await_ring(void) {
  if (!bunny_has_doorbell()) {
    bunny_shared->additions.has_lost_doorbell = 1;
    if (!bunny_is_engine_alive()) bunny_quit(EXIT_SUCCESS);
    bunny_sleep(POLL_MICROSECONDS);
    return;
  }
  char rings[64];
  cpu_set_t allowed;
  bool is_bound = bunny_bind(bunny_shared->control.cpu = sched_getcpu(), &allowed);
  ssize_t got = read(BUNNY_DOORBELL_FD, rings, sizeof rings);
  if (got == 0 || (got < 0 && errno != EINTR)) bunny_quit(EXIT_SUCCESS);
  if (is_bound) bunny_unbind(&allowed);
}

void bunny_await_request(void) {
  while (LOAD(bunny_shared->control.requested) == LOAD(bunny_shared->control.completed)) bunny_await_ring();
}

void bunny_complete_request(void) {
  STORE(bunny_shared->control.completed, LOAD(bunny_shared->control.requested));
  bunny_ring_doorbell();
}
