/* The writing side of the event ring: any number of threads and processes, and no lock that a killed one could hold. */
#include "probes.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>

static __thread __attribute__((tls_model("initial-exec"))) struct {
  uint32_t pid;
  uint32_t tid;
} writer;

BUNNY_IN_EVERY_RUN void bunny_forget_writer(void) { writer.tid = 0; }

static bool wait_for_reader(void) {
  if (!LOAD(bunny_shared->control.ring_has_reader)) return false;
  int saved_errno = errno;
  if (!bunny_ring_doorbell()) STORE(bunny_shared->control.ring_has_reader, 0);
  nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
  errno = saved_errno;
  return true;
}

BUNNY_IN_EVERY_RUN struct bunny_event *bunny_claim_event(enum bunny_event_type type, uint32_t site) {
  if (!writer.tid) {
    writer.pid = bunny_syscall(SYS_getpid, 0, 0, 0, 0, 0, 0);
    writer.tid = bunny_syscall(SYS_gettid, 0, 0, 0, 0, 0, 0);
  }
  uint32_t *head = &bunny_shared->control.ring_head;
  for (;;) {
    uint32_t position = LOAD(*head);
    uint32_t lap = position / BUNNY_RING_SLOTS;
    struct bunny_event *event = &bunny_shared->ring[position % BUNNY_RING_SLOTS];
    uint64_t state = (uint64_t)lap << 32;
    bool claimed = __atomic_compare_exchange_n(&event->state, &state, state | writer.tid, false, __ATOMIC_ACQUIRE,
                                               __ATOMIC_ACQUIRE);
    uint32_t previous_lap = (position - BUNNY_RING_SLOTS) / BUNNY_RING_SLOTS;
    if (!claimed && state >> 32 == previous_lap) {
      if (!wait_for_reader()) return NULL;
      continue;
    }
    /* Whoever finds the slot taken moves the head on, in case its owner died before it could. */
    __atomic_compare_exchange_n(head, &position, position + 1, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
    if (!claimed) continue;
    event->type = type;
    event->site = site;
    event->pid = writer.pid;
    event->tid = writer.tid;
    return event;
  }
}

BUNNY_IN_EVERY_RUN void bunny_publish_event(struct bunny_event *event) {
  STORE(event->state, event->state >> 32 << 32 | BUNNY_SLOT_READY);
}
