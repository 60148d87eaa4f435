/* Chooses between the rerunner and a fork for each input, and holds the first to what the second does. It goes by
 * counts and never by the clock, so that a campaign can be repeated. */
#include "serve.h"

enum {
  /* A rerunner's last input is checked against a fork. Each that passes lets the next live this many times longer. */
  FIRST_LIFE = 2,
  LIFE_GROWTH = 8,
  LONGEST_LIFE = 1 << 16,
  /* A rerunner also ends once it has put back this many pages that its first runs did not need. */
  MOST_WASTE = 1 << 21,
  SETTLING_RUNS = 16,
  /* One that gives up sooner has cost more than it saved, and forks take over for twice as long as the last time. */
  WORTHWHILE_RUNS = 16,
  LONGEST_REST = 1 << 10,
  MOST_DRIFTS = 3,
  CHECK_ROUNDS = 4,
};

static uint32_t life = FIRST_LIFE, runs, settled_pages, waste;
static uint32_t streak, rest, rest_left, drifts;

/* Clears the counters, and sums up them and the exit status. */
static uint64_t take_outcome(int wait_status) {
  size_t count;
  const struct bunny_span *spans = bunny_spans(false, &count);
  return bunny_take_fingerprint(spans, count) ^ wait_status;
}

static void retire(void) {
  bunny_end_rerunner();
  runs = waste = 0;
}

static void fork_for_good(enum bunny_fork_reason reason) { bunny_shared->additions.fork_reason = reason; }

static bool blame_interrupt(void) {
  retire();
  bunny_has_ended_well(BUNNY_SIGNAL_INTERRUPT);
  return false;
}

/* Returns false if the input turns out to fail. A program that differs from one fork to the next is given the doubt. */
static bool check(const uint8_t *data, size_t size, void (*start_main)(void)) {
  uint64_t first_fork = 0;
  for (int round = 0; round < CHECK_ROUNDS; round++) {
    uint64_t rerun = 0;
    /* A new rerunner's first run has nothing to be put back. */
    for (int turns = round == 0 ? 1 : 2; turns > 0; turns--) {
      const struct bunny_rerun result = bunny_rerun(data, size, start_main);
      if (result.was_interrupted) return blame_interrupt();
      rerun = take_outcome(result.wait_status);
      if (!result.has_exited) return true;
    }
    retire();
    if (!bunny_run_fork(data, size, start_main)) {
      if (bunny_shared->control.crashed_pid && ++drifts == MOST_DRIFTS) fork_for_good(BUNNY_FORKS_DIFFERENCE);
      return false;
    }
    const uint64_t fork = take_outcome(bunny_shared->control.wait_status);
    if (round == 0) first_fork = fork;
    if (fork != first_fork) return true;
    if (rerun != fork) continue;
    if (round > 0 && ++drifts == MOST_DRIFTS) break;
    life = round > 0 ? FIRST_LIFE : life < LONGEST_LIFE ? life * LIFE_GROWTH : life;
    return true;
  }
  fork_for_good(BUNNY_FORKS_DIFFERENCE);
  return true;
}

static bool fall_back(const uint8_t *data, size_t size, void (*start_main)(void), struct bunny_rerun result) {
  const enum bunny_fork_reason reason = result.reason;
  rest = streak >= (result.is_alive ? 1 : WORTHWHILE_RUNS) ? 0 : rest == 0 ? 1 : rest < LONGEST_REST ? 2 * rest : rest;
  rest_left = rest;
  streak = 0;
  if (result.is_alive)
    bunny_pause_rerunner();
  else
    retire();
  take_outcome(0);
  const bool went_well = bunny_run_fork(data, size, start_main);
  if (went_well && (reason == BUNNY_FORKS_UNSUPPORTED || rest == LONGEST_REST))
    fork_for_good(reason == BUNNY_FORKS_NEVER ? BUNNY_FORKS_DIFFERENCE : reason);
  return went_well;
}

bool bunny_run_main(const uint8_t *data, size_t size, void (*start_main)(void)) {
  struct bunny_additions *additions = &bunny_shared->additions;
  if (additions->rerun && additions->sanitizers & (BUNNY_SANITIZER_MEMORY | BUNNY_SANITIZER_THREAD))
    fork_for_good(BUNNY_FORKS_SANITIZER);
  if (additions->rerun && rest_left == 0 && (runs >= life || waste > MOST_WASTE)) {
    bunny_is_muted = true;
    const bool went_well = check(data, size, start_main);
    bunny_is_muted = false;
    retire();
    if (!went_well) return false;
  }
  if (!additions->rerun || additions->fork_reason || rest_left > 0) {
    if (rest_left > 0) rest_left--;
    if (additions->fork_reason)
      retire();
    else
      bunny_pause_rerunner();
    return bunny_run_fork(data, size, start_main);
  }

  const struct bunny_rerun result = bunny_rerun(data, size, start_main);
  const uint32_t limit = bunny_shared->control.memory_limit_kb;
  if (result.was_interrupted) return blame_interrupt();
  if (!result.has_exited) return fall_back(data, size, start_main, result);
  if (limit && result.peak_memory_kb > limit)
    return fall_back(data, size, start_main, (struct bunny_rerun){.reason = BUNNY_FORKS_MEMORY});
  if (++runs <= SETTLING_RUNS) settled_pages = result.pages;
  streak++;
  waste += result.pages - settled_pages;
  additions->reruns++;
  return bunny_has_ended_well(result.wait_status);
}
