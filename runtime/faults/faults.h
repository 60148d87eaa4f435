/* Notices that the target has crashed or is leaving, and says where. */
#ifndef BUNNY_FAULTS_H
#define BUNNY_FAULTS_H

#include "../base/base.h"

#include <signal.h>

#pragma GCC visibility push(hidden)

/* crash.c */
typedef void bunny_signal_handler(int signal_number, siginfo_t *info, void *context);
/* Installs the handler for each signal that means a crash and has none yet. */
void bunny_handle_crash_signals(bunny_signal_handler *handler);
void bunny_catch_crashes(void);
/* `hook` runs before a crash is reported, and need not return. It may jump out only if `can_resume`. */
void bunny_before_crash(void (*hook)(bool can_resume));
void bunny_note_crash(void);
bool bunny_is_crash(int wait_status);
_Noreturn void bunny_die_of(int signal_number);
_Noreturn void bunny_die_with_stack(int signal_number, const siginfo_t *info, void *context);

/* sanitizers.c */
/* What the runtime's own default options are, for a program that is not being fuzzed. */
extern const char bunny_no_leak_check[];
uint32_t bunny_sanitizers(void);
/* False without a sanitizer, and if the program has put its own malloc in place of the sanitizer's. */
bool bunny_is_heap_watched(void);
/* Returns whether there are any. */
bool bunny_publish_built_in_options(void);
bool bunny_has_built_in_suppressions(void);
void bunny_copy_report(const char *text);

/* stack.c */
void bunny_load_unwinder(void);
uintptr_t bunny_interrupted_address(const void *context);
/* No unwinder can start from a call that went to no code. If that is the fault, this takes the call back. */
void bunny_undo_wild_call(const siginfo_t *info, void *context);
bool bunny_was_woken(const void *context);
bool bunny_is_near_stack_pointer(const void *context, const void *address);
/* From the frame at `top` outwards, or whole if there is none. `mark` goes before the number of each frame. */
void bunny_print_stack(char mark, uintptr_t top);

/* exits.c */
/* Called first if the program leaves by exit, _exit or _Exit. */
void bunny_on_exit(void (*handler)(void));

#pragma GCC visibility pop

#endif
