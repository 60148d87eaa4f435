/* Runs a program's main again and again in one process, the rerunner.
 *
 * Memory is put back page by page, so whatever the C and C++ libraries or a sanitizer keep there is as in a fresh fork.
 * The rest of a process's state is the kernel's, and changes only by system calls. A filter stops each call that is not
 * known to be harmless. It is then emulated, or made and noted for undoing, or else the input is left to a fork.
 *
 * All of this runs in the midst of the program and its sanitizer, so it calls nothing in any library. */
#ifndef BUNNY_RERUN_H
#define BUNNY_RERUN_H

#include "../faults/faults.h"
#include "../probes/probes.h"

#pragma GCC visibility push(hidden)

/* In memory that the server shares with its rerunner. */
struct bunny_rerun_mail {
  /* From the server. */
  uint16_t run_number;
  bool is_muted;
  bool has_new_gates;
  bool serves_from_memory; /* `input_fd` stands in for the input file. */
  int input_fd;
  int orders_fd;
  int results_fd;
  uint64_t allowed_cpus[16];

  /* From the rerunner. */
  int wait_status;
  uint32_t peak_memory_kb;
  uint32_t pages; /* That it puts back after each run. */
  bool has_changed_files;
  bool wants_real_file;
  bool was_interrupted;
  bool is_left_to_fork;
  enum bunny_fork_reason reason; /* Why it gave up; none if it crashed. */
  uint32_t refused_call;
};

/* rerunner.c */
/* Calls `start_main` for each byte on `orders_fd`, and answers on `results_fd`. */
_Noreturn void bunny_become_rerunner(struct bunny_rerun_mail *mail, void (*start_main)(void));

/* The rest is for this folder alone. */

enum { BUNNY_PAGE = 4096, BUNNY_FIRST_OWN_FD = 256 };

struct bunny_call {
  long number;
  long arguments[6];
  long result;
  bool is_too_large;
  ucontext_t *context;
};

/* gate.c */
extern struct bunny_rerun_mail *bunny_mail;
/* The one place from which the filter lets any call through. */
long bunny_gate(long number, long a, long b, long c, long d, long e, long f);
#define BUNNY_GATE(...) BUNNY_GATE_OF(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define BUNNY_GATE_OF(number, a, b, c, d, e, f, ...)                                                                   \
  bunny_gate(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
void bunny_pass_on(struct bunny_call *call);
/* Ends the rerunner. */
_Noreturn void bunny_give_up(enum bunny_fork_reason reason);
/* Descriptors from `first_free_fd` up may be closed unseen. */
void bunny_install_filter(int first_free_fd);

/* pages.c */
void bunny_copy(void *to, const void *from, size_t size);
/* Zeroed memory that is never put back. Call before the snapshot. */
void *bunny_keep_apart(size_t size);
void bunny_exempt(const void *start, size_t size);
/* Watches memory that is all zeros, and was not writable when the snapshot was taken or is exempt from it. */
void bunny_track(uintptr_t start, uintptr_t end);
/* Whether it is tracked, or is a sanitizer's shadow. */
bool bunny_is_tracked(uintptr_t start, uintptr_t end);
void bunny_take_snapshot(void);
void bunny_restore_snapshot(void);
/* What has changed since the last restoring becomes part of the snapshot. */
void bunny_amend_snapshot(void);
/* `work` touches no tracked memory, so its page faults are no sign of a change. */
void bunny_excuse_faults(void (*work)(struct bunny_call *), struct bunny_call *call);

/* memory-calls.c, file-calls.c and signal-calls.c. Each `handle` returns false for a call that it will not take. */
void bunny_prepare_memory(void);
bool bunny_handle_memory_call(struct bunny_call *call);
void bunny_reset_memory(void);
/* Returns the lowest descriptor that is above all of the program's. */
int bunny_prepare_files(void);
bool bunny_handle_file_call(struct bunny_call *call);
void bunny_reset_files(void);
void bunny_prepare_signals(void);
bool bunny_handle_signal_call(struct bunny_call *call);
void bunny_reset_signals(void);

#pragma GCC visibility pop

#endif
