/* Keeps the engine and its target on one core. They take turns, so the kernel would wake each on another, idle core,
 * whose caches are cold and which, in a virtual machine, is slow to start. A thread is bound only while it sleeps:
 * the target's own threads get every core, and the kernel can still move the pair off a core that is busy. */
#ifndef BUNNY_AFFINITY_H
#define BUNNY_AFFINITY_H

#include <sched.h>
#include <stdbool.h>

/* Returns false, and does nothing, if this thread may not run on `cpu` or may run nowhere else. */
static inline bool bunny_bind(unsigned cpu, cpu_set_t *allowed) {
  if (sched_getaffinity(0, sizeof *allowed, allowed) != 0 || !CPU_ISSET(cpu, allowed) || CPU_COUNT(allowed) == 1)
    return false;
  cpu_set_t only;
  CPU_ZERO(&only);
  CPU_SET(cpu, &only);
  return sched_setaffinity(0, sizeof only, &only) == 0;
}

static inline void bunny_unbind(const cpu_set_t *allowed) { sched_setaffinity(0, sizeof *allowed, allowed); }

#endif
