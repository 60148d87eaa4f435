/* libFuzzer's command line. It is read here, not in src/commands/libfuzzer/, since a replay has to work without Node.
 */
#include "entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct flag {
  const char *name;
  const char *value; /* A flag with no default takes text; the others take a number. */
  const char *help;
} flags[] = {
    {"seed", "0", "Seed for random choices; 0 picks one."},
    {"runs", "-1", "How many inputs to run, or how often to run each file; -1 for no limit."},
    {"max_len", "0", "Longest input to make; 0 for 4096 bytes or the longest seed."},
    {"max_total_time", "0", "Seconds to fuzz for; 0 for no limit."},
    {"timeout", "1200", "Seconds that one input may take; 0 for no limit."},
    {"rss_limit_mb", "2048", "Memory that the target may use or ask for at once; 0 for no limit."},
    {"dict", NULL, "A file of tokens."},
    {"use_value_profile", "-1", "Feedback from values: 1 from the start, 0 never, -1 once coverage stalls."},
    {"only_ascii", "0", "If 1, make only printable ASCII and white space."},
    {"detect_leaks", "1", "If 1, and LeakSanitizer is linked, report leaks."},
    {"close_fd_mask", "0", "Discard the target's stdout (1), stderr (2) or both (3)."},
    {"jobs", "0", "Run this many campaigns to their end, each logging to fuzz-<N>.log."},
    {"workers", "0", "How many of those run at once; 0 for half of the cores."},
    {"fork", "0", "Run one campaign in this many processes."},
    {"ignore_crashes", "0", "With -fork: if 1, go on after a crash."},
    {"ignore_timeouts", "1", "With -fork: if 1, go on after a timeout."},
    {"ignore_ooms", "1", "With -fork: if 1, go on after running out of memory."},
    {"merge", "0", "If 1, add to the first directory what the others have that it lacks."},
    {"minimize_crash", "0", "If 1, shrink the failing file, within -runs or -max_total_time."},
    {"artifact_prefix", NULL, "Put before the name of each crash-, leak-, timeout- or oom- file."},
    {"exact_artifact_path", NULL, "Write the failing input here instead."},
    {"print_final_stats", "0", "If 1, print statistics at the end."},
    {"help", "0", "If 1, print this."},
};
static const char *given[sizeof flags / sizeof *flags];

enum { FLAG_COUNT = sizeof flags / sizeof *flags };
_Static_assert((int)FLAG_COUNT <= (int)BUNNY_MAX_FLAGS, "raise BUNNY_MAX_FLAGS");

static int index_of(const char *name, size_t length) {
  for (int i = 0; i < FLAG_COUNT; i++)
    if (strlen(flags[i].name) == length && strncmp(flags[i].name, name, length) == 0) return i;
  return -1;
}

static bool is_number(const char *text) {
  char *end;
  errno = 0;
  strtoll(text, &end, 10);
  return end != text && *end == 0 && errno == 0;
}

void bunny_parse_flags(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    const char *word = argv[i];
    /* Words that start with two dashes are the harness's own. */
    if (word[0] != '-' || word[1] == '-') continue;
    const char *equals = strchr(word, '=');
    int index = equals ? index_of(word + 1, equals - word - 1) : -1;
    if (index < 0) {
      fprintf(stderr, "WARNING: unrecognized flag '%s'; use -help=1 to list all flags\n", word);
    } else if (flags[index].value && !is_number(equals + 1)) {
      fprintf(stderr, "ERROR: %s is not a number. Write one, as in -%s=1.\n", word, flags[index].name);
      exit(EXIT_FAILURE);
    } else {
      given[index] = equals + 1;
    }
  }
}

static const char *value_of(int index) { return given[index] ? given[index] : flags[index].value; }

long long bunny_flag(const char *name) { return atoll(value_of(index_of(name, strlen(name)))); }

int bunny_list_flags(char **words) {
  int count = 0;
  for (int i = 0; i < FLAG_COUNT; i++)
    if (value_of(i) && asprintf(&words[count], "%s=%s", flags[i].name, value_of(i)) >= 0) count++;
  return count;
}

void bunny_print_help(const char *program) {
  fprintf(stderr, "Usage:\n\nTo run fuzzing pass 0 or more directories.\n");
  fprintf(stderr, "%s [-flag1=val1 [-flag2=val2 ...] ] [dir1 [dir2 ...] ]\n\n", program);
  fprintf(stderr, "To run individual tests without fuzzing pass 1 or more files:\n");
  fprintf(stderr, "%s [-flag1=val1 [-flag2=val2 ...] ] file1 [file2 ...]\n\n", program);
  fprintf(stderr, "Flags: (strictly in form -flag=value)\n");
  for (int i = 0; i < FLAG_COUNT; i++)
    fprintf(stderr, " %-20s\t%s\t%s\n", flags[i].name, flags[i].value ? flags[i].value : "0", flags[i].help);
  fprintf(stderr,
          "\nFlags that start with -- are left to the harness. The engine is Bunny's, and needs Node to fuzz.\n");
}
