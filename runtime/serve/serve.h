/* The runtime's side of protocol.h, and the ways to run a batch: in a harness's loop, in a fork for each input, or
 * by rerunning main in one process. */
#ifndef BUNNY_SERVE_H
#define BUNNY_SERVE_H

#include "../delivery/delivery.h"
#include "../rerun/rerun.h"

#include <setjmp.h>

#pragma GCC visibility push(hidden)

/* connect.c */
enum bunny_role { BUNNY_STANDALONE, BUNNY_ATTACHED, BUNNY_SERVING };
/* Connects to the engine, if there is one, on the first call. */
enum bunny_role bunny_connect(void);

/* batch.c */
/* Tells the engine that the target is ready. */
void bunny_announce(uint32_t traits);
/* The target's state is not to be trusted, so neither is a crash in its exit handlers. */
void bunny_forgo_exit(void);
/* Sleeps until there is an input to run. Each call is followed by one of bunny_end_input. */
const uint8_t *bunny_begin_input(size_t *size);
enum bunny_verdict { BUNNY_RAN, BUNNY_MAY_LEAK, BUNNY_DISREGARD, BUNNY_FAULTED };
void bunny_end_input(enum bunny_verdict verdict);
/* The verdict for what a harness returned. */
enum bunny_verdict bunny_verdict_of(int result);

/* extra-counters.c */
void bunny_adopt_extra_counters(void);
void bunny_collect_extra_counters(void);

/* harness.c */
typedef int bunny_harness(const uint8_t *data, size_t size);
enum bunny_failure { BUNNY_EXITED, BUNNY_WROTE_TO_INPUT, BUNNY_ALLOCATED_TOO_MUCH, BUNNY_LEAKED };
struct bunny_checks {
  size_t allocation_limit; /* Zero for none. */
  enum bunny_leak_mode leak_mode;
  bool spares_heap; /* Nothing watches the heap, so the input need not be put there. */
  /* Reports and ends the process. `size` is that of the allocation or the input. */
  void (*fail)(enum bunny_failure failure, const uint8_t *input, size_t size);
};
void bunny_install_checks(struct bunny_checks checks);
int bunny_call_harness(bunny_harness *harness, const uint8_t *data, size_t size, bool *may_leak);

/* worker.c */
/* Announces a target that runs many inputs in one process. Returns in each worker, or here if it cannot fork. */
void bunny_start_workers(uint32_t traits);
/* Ends this worker so that a fresh one goes on with the batch. Returns if there is nobody to start one. */
void bunny_hand_over(void);
bool bunny_is_replaceable_worker(void);

/* loop.c */
_Noreturn void bunny_serve_harness(bunny_harness *harness, uint32_t traits);

/* recovery.c */
extern sigjmp_buf bunny_after_known_crash;
void bunny_allow_recovery(void);
/* Does not return if the engine need not hear of the failure at hand. */
void bunny_skip_known_crash(bool can_resume);

/* mutation.c */
uint32_t bunny_mutation_traits(void);
void bunny_make_mutants(void);

/* heap.c */
/* Empties a sanitizer's quarantine. */
void bunny_settle_heap(void);
void bunny_warm_heap(void);

/* fork.c. `start_main` returns only if it fails. Those that run an input return whether it went well. */
bool bunny_run_fork(const uint8_t *data, size_t size, void (*start_main)(void));
bool bunny_run_peer(const uint8_t *data, size_t size, void (*start_main)(void));
bool bunny_has_ended_well(int wait_status);

/* rerun.c */
struct bunny_rerun {
  bool has_exited;
  bool is_alive; /* Whether the rerunner is. */
  bool was_interrupted;
  int wait_status;
  uint32_t peak_memory_kb;
  uint32_t pages;
  enum bunny_fork_reason reason;
};
struct bunny_rerun bunny_rerun(const uint8_t *data, size_t size, void (*start_main)(void));
/* One of these two must come before any fork. */
void bunny_end_rerunner(void);
void bunny_pause_rerunner(void);

/* choice.c */
bool bunny_run_main(const uint8_t *data, size_t size, void (*start_main)(void));

/* server.c */
/* Returns in a fork of this process, once for each input. */
void bunny_serve_from_here(void);
/* Starts `program` afresh for every input. */
_Noreturn void bunny_serve_command(const char *program, char **arguments);

/* children.c */
/* Ends this process and all that it started. */
_Noreturn void bunny_shut_down(void);
/* Takes charge of this process's descendants, so that none outlives its run or the engine. */
void bunny_adopt_descendants(void);
bool bunny_is_alone(void);
pid_t bunny_fork_worker(void);
/* Waits for the worker, ends whatever it left running, and returns its wait status. */
int bunny_await_worker(void);
/* The same for a worker that need not end by itself. Being ended here counts as a clean exit. */
int bunny_dismiss_worker(void);
/* In between, it is not ended along with other workers. */
void bunny_set_worker_aside(void);
void bunny_take_worker_back(void);

#pragma GCC visibility pop

#endif
