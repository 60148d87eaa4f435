/* The connection to the engine. Without one the runtime does nothing at all. */
#include "affinity.h"
#include "runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

struct bunny_shared *bunny_shared;

static struct bunny_shared *map_shared(int flags, int fd) {
  void *memory = mmap(NULL, sizeof *bunny_shared, PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, fd, 0);
  return memory == MAP_FAILED ? NULL : memory;
}

/* BUNNY_OPEN_GATES runs every probe with no engine, to check that tracing leaves a program's behaviour alone. */
static enum bunny_role open_all_gates(void) {
  bunny_shared = map_shared(MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (!bunny_shared) return BUNNY_STANDALONE;
  memset(bunny_shared->kind_gates, 0xff, sizeof bunny_shared->kind_gates);
  bunny_shared->control.records_per_site = 4;
  return BUNNY_ATTACHED;
}

BUNNY_IN_EVERY_RUN void bunny_note_fork(void) {
  bunny_forget_writer();
  bunny_forget_calls();
}

static enum bunny_role connect_to_engine(void) {
  const char *channel = getenv("BUNNY_CHANNEL");
  if (!channel) return getenv("BUNNY_OPEN_GATES") ? open_all_gates() : BUNNY_STANDALONE;

  /* The variable can outlive the descriptor, in a program started by one that closes them all. Only ours is sealed. */
  int seals = fcntl(BUNNY_MEMORY_FD, F_GET_SEALS);
  if (seals < 0 || !(seals & F_SEAL_SHRINK)) return BUNNY_STANDALONE;
  struct bunny_shared *shared = map_shared(MAP_SHARED, BUNNY_MEMORY_FD);
  if (!shared) return BUNNY_STANDALONE;
  STORE(shared->control.runtime_version, BUNNY_PROTOCOL_VERSION);
  if (shared->control.engine_version != BUNNY_PROTOCOL_VERSION) bunny_quit(EXIT_FAILURE);

  bunny_shared = shared;
  pthread_atfork(NULL, NULL, bunny_note_fork);
  bunny_catch_crashes();
  if (strcmp(channel, "serve") != 0) return BUNNY_ATTACHED;
  /* Instrumented programs that the target starts add to its coverage; they must not become servers too. */
  setenv("BUNNY_CHANNEL", "attach", 1);
  /* Start-up may never end, and must not outlive the engine. */
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (!bunny_ring_doorbell()) bunny_quit(EXIT_SUCCESS);
  return BUNNY_SERVING;
}

enum bunny_role bunny_connect(void) {
  static bool tried;
  static enum bunny_role role;
  if (!tried) {
    int saved_errno = errno;
    tried = true;
    role = connect_to_engine();
    errno = saved_errno;
  }
  return role;
}

void bunny_await_ring(void) {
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
