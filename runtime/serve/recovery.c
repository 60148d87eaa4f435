/* Makes a crash that has already been reported cheap, so that a shallow bug does not starve a campaign that keeps
 * going.
 *
 * A crash is known by a hash of its stack. After a signal the worker jumps back to its loop; after a sanitizer's
 * report, which holds locks, a new worker takes over. A jump may leave the target's state broken, so no other failure
 * of that worker is believed: the input runs again in a fresh one. */
#include "serve.h"

#include <execinfo.h>
#include <unistd.h>

/* Each jump also leaks whatever the input had allocated. */
enum { SIGNATURE_FRAMES = 32, MOST_JUMPS = 256 };

sigjmp_buf bunny_after_known_crash;
static bool is_allowed;
static uint32_t jumps;

void bunny_allow_recovery(void) {
  is_allowed = bunny_is_replaceable_worker();
  bunny_before_crash(bunny_skip_known_crash);
}

static uint32_t signature_of_stack(void) {
  void *addresses[SIGNATURE_FRAMES];
  uint64_t hash = 0;
  for (int i = backtrace(addresses, SIGNATURE_FRAMES); i-- > 0;) {
    hash = (hash ^ (uintptr_t)addresses[i]) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
  }
  return (uint32_t)hash | 1u << 31;
}

void bunny_skip_known_crash(bool can_resume) {
  struct bunny_control *control = &bunny_shared->control;
  if (!is_allowed || !bunny_is_replaceable_worker() || !control->started || control->flags & BUNNY_BATCH_MUTATE) return;
  /* Until the next jump lands: the unwinder may itself fault, and a sanitizer's report ends in another signal. */
  is_allowed = false;
  uint32_t signature = control->crash_signature = signature_of_stack();
  bool is_known = bunny_shared->known_crashes[signature % BUNNY_KNOWN_CRASH_SLOTS] == signature;
  if (!is_known && jumps == 0) return;
  bunny_erase_report();
  if (is_known) {
    control->skipped_crashes++;
    bunny_forgo_exit();
    bool is_main_thread = bunny_syscall(SYS_gettid, 0, 0, 0, 0, 0, 0) == getpid();
    if (can_resume && is_main_thread && ++jumps < MOST_JUMPS) siglongjmp(bunny_after_known_crash, 1);
    bunny_end_input(BUNNY_DISREGARD);
  }
  STORE(control->started, 0);
  bunny_hand_over();
}
