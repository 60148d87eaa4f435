/* What the runtime's files offer one another. None of it is visible outside the executable. */
#ifndef BUNNY_RUNTIME_H
#define BUNNY_RUNTIME_H

#include "include/bunny.h"
#include "protocol.h"
#include "unit.h"

#include <setjmp.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define BUNNY_EXPORT __attribute__((visibility("default")))
/* Every page that a forked run touches costs it a fault, so what it needs of the runtime is kept together: the code
 * beside main, and the variables beside the program's own, with the large tables after them. */
#define BUNNY_IN_EVERY_RUN __attribute__((section(".text.startup")))
#define BUNNY_LARGE __attribute__((common, visibility("hidden")))
#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#define STORE(field, value) __atomic_store_n(&(field), (value), __ATOMIC_RELEASE)

#pragma GCC visibility push(hidden)

/* channel.c */
enum bunny_role { BUNNY_STANDALONE, BUNNY_ATTACHED, BUNNY_SERVING };
extern struct bunny_shared *bunny_shared;
/* Connects to the engine, if there is one, on the first call. */
enum bunny_role bunny_connect(void);
/* Runs in the child after every fork. */
void bunny_note_fork(void);
/* Returns false if the engine is gone. */
bool bunny_ring_doorbell(void);
/* Sleeps until the engine rings. Exits if it is gone. */
void bunny_await_ring(void);
/* Sleeps until the engine asks for a batch. */
void bunny_await_request(void);
void bunny_complete_request(void);

/* registry.c */
struct bunny_span {
  uint8_t *counters;
  uint32_t first;
  uint32_t count;
};
/* Where this process finds the counters of every module. `in_process` says that the target runs in this process. */
const struct bunny_span *bunny_spans(bool in_process, size_t *count);
/* Changes whenever that list does. */
extern uint32_t bunny_span_generation;
void bunny_apply_gates(void);
/* This process's copy of what a probe looks up. A fork inherits it ready mapped, unlike shared memory. */
extern struct bunny_site {
  uint8_t gate;
  uint8_t kind;
} bunny_sites[BUNNY_MAX_PROBES];

/* probe.c */
void bunny_probe_entry(uint64_t site, uint64_t a, uint64_t b, uint64_t c);
void bunny_probe_trampoline(void);
/* Copies what can be read of `length` bytes, up to a NUL if `is_string`, and returns how many that was. */
size_t bunny_peek(uint8_t *copy, uint64_t address, size_t length, bool is_string);

/* record.c */
void bunny_record(uint32_t site, uint8_t gate, const uint64_t values[3]);
void bunny_record_input(uint32_t index);
void bunny_record_exit(int wait_status);
void bunny_forget_calls(void);

/* watch.c */
void bunny_note_outcome(uint32_t site, const uint64_t values[3]);
void bunny_watch(uint32_t site, uint8_t gate, const uint64_t values[3]);

/* ring.c */
/* A slot to fill and then publish; null if the ring is full and nobody reads it. */
struct bunny_event *bunny_claim_event(enum bunny_event_type type, uint32_t site);
void bunny_publish_event(struct bunny_event *event);
void bunny_forget_writer(void);

/* scan.c */
/* Clears the spans without judging them. Returns whether anything was touched. */
bool bunny_discard_coverage(const struct bunny_span *spans, size_t count);
/* Judges and clears what the last run touched within the spans. Returns false when there may be no room for another
 * find. */
bool bunny_judge(const struct bunny_span *spans, size_t count, uint32_t input, uint32_t length, uint32_t nanoseconds);

/* reached.c */
/* The parts of this process's spans that some run has reached, as far as it knew when it last looked. */
const struct bunny_span *bunny_reached_spans(size_t *count);
void bunny_forget_reached_spans(void);

/* batch.c */
/* In nanoseconds. */
uint64_t bunny_now(void);
/* Tells the engine that the target is ready. */
void bunny_announce(uint32_t traits);
/* Sleeps until there is an input to run. Each call is followed by one of bunny_end_input. */
const uint8_t *bunny_begin_input(size_t *size);
enum bunny_verdict { BUNNY_RAN, BUNNY_MAY_LEAK, BUNNY_DISREGARD, BUNNY_FAULTED };
void bunny_end_input(enum bunny_verdict verdict);
/* The verdict for what a harness returned. */
enum bunny_verdict bunny_verdict_of(int result);

/* harness.c */
typedef int bunny_harness(const uint8_t *data, size_t size);
enum bunny_failure { BUNNY_EXITED, BUNNY_WROTE_TO_INPUT, BUNNY_ALLOCATED_TOO_MUCH, BUNNY_LEAKED };
struct bunny_checks {
  size_t allocation_limit; /* Zero for none. */
  enum bunny_leak_mode leak_mode;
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
_Noreturn void bunny_serve_harness(bunny_harness *harness, uint32_t traits);

/* recovery.c */
extern sigjmp_buf bunny_after_known_crash;
void bunny_allow_recovery(void);
/* Does not return if the engine need not hear of the failure at hand. */
void bunny_skip_known_crash(bool can_resume);

/* mutation.c */
uint32_t bunny_mutation_traits(void);
void bunny_make_mutants(void);

/* server.c */
/* Returns in a fork of this process, once for each input. */
void bunny_serve_from_here(void);
/* Starts `program` afresh for every input. */
_Noreturn void bunny_serve_command(const char *program, char **arguments);

/* entry/: the harness that this program is to run. It exits, with the reason, if there is none. */
struct bunny_fuzz_target bunny_entry(void);

/* driver.c */
/* All that a harness's main does. Without an entry, only a script can be the target. */
int bunny_drive(struct bunny_fuzz_target (*entry)(void), int argc, char **argv);

/* flags.c */
void bunny_parse_flags(int argc, char **argv);
long long bunny_flag(const char *name);
void bunny_print_help(const char *program);
/* Each flag that has a value, as name=value. Returns how many there are, at most BUNNY_MAX_FLAGS. */
enum { BUNNY_MAX_FLAGS = 32 };
int bunny_list_flags(char **words);

/* standalone.c */
int bunny_replay_files(bunny_harness *harness, int argc, char **argv);

/* parts.c */
struct bunny_part {
  const uint8_t *data;
  size_t size;
  bool awaits_reply;
};
struct bunny_parts {
  uint32_t index;
  const uint8_t *input;
  const uint8_t *input_end;
  const uint8_t *fixed;
};
struct bunny_parts bunny_parts_of(const uint8_t *data, size_t size);
bool bunny_next_part(struct bunny_parts *parts, struct bunny_part *part);
/* All the parts, one after another. The result is good until the next call. */
const uint8_t *bunny_join_parts(const uint8_t *data, size_t *size);

/* delivery.c */
/* Returns false, with errno set, on failure; so do the next two. */
bool bunny_deliver(const uint8_t *data, size_t size);

/* dialogue.c */
bool bunny_converse(const uint8_t *data, size_t size);

/* connection.c */
/* Call before the target starts. */
bool bunny_prepare_connection(void);
/* Returns a connected socket, or -1 if the target is not ready yet. */
int bunny_try_connection(bool target_is_running);
void bunny_close_listener(void);
void bunny_hang_up(int fd);
/* Whether the peer's address is another machine's, so that the target's own threads say nothing about it. */
bool bunny_peer_is_remote(void);

/* activity.c */
/* Of all the target's processes. Once one thread is found running, the rest are not looked at. */
struct bunny_activity {
  bool is_running;
  bool may_wake; /* Some thread's wait has a time limit. */
  uint32_t threads;
  uint32_t sleepers; /* Threads that wait for time alone. */
  uint32_t seen;     /* Threads, dead ones included. */
  uint64_t history;  /* Changes when any of them has run. */
};
struct bunny_activity bunny_survey_target(void);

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

/* crash.c */
typedef void bunny_signal_handler(int signal_number, siginfo_t *info, void *context);
/* Installs the handler for each signal that means a crash and has none yet. */
void bunny_handle_crash_signals(bunny_signal_handler *handler);
void bunny_catch_crashes(void);
void bunny_note_crash(void);
bool bunny_is_crash(int wait_status);
_Noreturn void bunny_die_of(int signal_number);
_Noreturn void bunny_die_with_stack(int signal_number, const siginfo_t *info, void *context);

/* stack.c */
/* To stderr, without stdio's streams or the heap, which may be locked or corrupt by now. */
void bunny_print(const char *format, ...) __attribute__((format(printf, 1, 2)));
void bunny_load_unwinder(void);
uintptr_t bunny_interrupted_address(const void *context);
bool bunny_was_woken(const void *context);
bool bunny_is_near_stack_pointer(const void *context, const void *address);
/* From the frame at `top` outwards, or whole if there is none. `mark` goes before the number of each frame. */
void bunny_print_stack(char mark, uintptr_t top);

/* exits.c */
/* Called first if the program leaves by exit, _exit or _Exit. */
void bunny_on_exit(void (*handler)(void));
/* Ends the process, and runs nothing on the way. */
_Noreturn void bunny_quit(int code);

#pragma GCC visibility pop

#endif
