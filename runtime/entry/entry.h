/* How a program starts: as a harness, a set of named targets, an AFL loop, a script, or with a main of its own. */
#ifndef BUNNY_ENTRY_H
#define BUNNY_ENTRY_H

#include "../include/bunny.h"
#include "../serve/serve.h"

#pragma GCC visibility push(hidden)

/* bare.c or named.c: the harness that this program is to run. It exits, with the reason, if there is none. */
struct bunny_fuzz_target bunny_entry(void);

/* driver.c */
/* All that a harness's main does. Without an entry, only a script can be the target. `command` is what would
 * start the program again, if that is not `argv`. */
int bunny_drive(struct bunny_fuzz_target (*entry)(void), int argc, char **argv, char **command);

/* flags.c */
/* How many of the words are the engine's to read. */
int bunny_count_own_words(int argc, char **argv);
void bunny_parse_flags(int argc, char **argv);
long long bunny_flag(const char *name);
void bunny_print_help(const char *program);
/* Each flag that has a value, as name=value. Returns how many there are, at most BUNNY_MAX_FLAGS. */
enum { BUNNY_MAX_FLAGS = 48 };
int bunny_list_flags(char **words);

/* initialise.c */
void bunny_initialise(const struct bunny_fuzz_target *target, int *argc, char ***argv);
/* Leaves the arguments as the target's initialisation would, without anything else that it does. */
void bunny_preview_arguments(const struct bunny_fuzz_target *target, int *argc, char ***argv);

/* standalone.c */
int bunny_replay_files(bunny_harness *harness, int argc, char **argv);

#pragma GCC visibility pop

#endif
