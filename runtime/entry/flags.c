/* libFuzzer's command line. It is read here, not in src/commands/libfuzzer/, since a replay has to work without Node.
 */
#include "entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct flag {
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
    {"malloc_limit_mb", "0", "Memory that the target may ask for at once; 0 for -rss_limit_mb."},
    {"seed_inputs", NULL, "More seed files, with commas between them; or @ and a file that holds that list."},
    {"stop_file", NULL, "Stop fuzzing once this file exists and is not empty."},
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
    {"set_cover_merge", "0", "The same as -merge."},
    {"cleanse_crash", "0", "If 1, blank what the failing file does not need, into -exact_artifact_path."},
    {"minimize_crash", "0", "If 1, shrink the failing file, within -runs or -max_total_time."},
    {"artifact_prefix", NULL, "Put before the name of each crash-, leak-, timeout- or oom- file."},
    {"exact_artifact_path", NULL, "Write the failing input here instead."},
    {"create_missing_dirs", "0", "If 1, create the corpus directories and those of the artifacts."},
    {"error_exitcode", "77", "The exit code for a deadly signal, a leak or an exit."},
    {"timeout_exitcode", "70", "The exit code for a timeout."},
    {"verbosity", "1", "If 0, print no progress."},
    {"ignore_remaining_args", "0", "If 1, leave the words after this one to the harness."},
    {"print_final_stats", "0", "If 1, print statistics at the end."},
    {"help", "0", "If 1, print this."},
};

/* Leaving these out changes how the search goes or what is printed on the way, but not what a command does. */
static const char without_effect[] =
    " cross_over cross_over_uniform_dist data_flow_trace dump_coverage entropic"
    " entropic_feature_frequency_threshold entropic_number_of_rarest_features entropic_scale_per_exec_time"
    " features_dir focus_function fork_corpus_groups handle_abrt handle_bus handle_fpe handle_ill handle_int"
    " handle_segv handle_term handle_trap handle_usr1 handle_usr2 handle_winexcept handle_xfsz keep_seed"
    " len_control merge_control_file mutate_depth mutation_graph_file prefer_small print_corpus_stats"
    " print_coverage print_funcs print_pcs purge_allocator_interval reduce_depth reduce_inputs reload"
    " report_slow_units shrink shuffle trace_malloc use_clang_coverage use_cmp use_counters use_memmem ";
/* Each of these makes another command of a run, or ends it. Without it the harness would fuzz, perhaps for ever. */
static const char refused[] = " analyze_dict collect_data_flow exit_on_item exit_on_src_pos merge_inner"
                              " minimize_crash_internal_step print_full_coverage ";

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

static bool is_listed(const char *list, const char *name, size_t length) {
  for (const char *space = list; space[1]; space = strchr(space + 1, ' '))
    if (strncmp(space + 1, name, length) == 0 && space[1 + length] == ' ') return true;
  return false;
}

static void parse_flag(const char *word) {
  const char *name = word + 1, *equals = strchr(word, '=');
  const size_t length = equals ? (size_t)(equals - name) : 0;
  const int index = equals ? index_of(name, length) : -1;
  if (index >= 0 && flags[index].value && !is_number(equals + 1)) {
    fprintf(stderr, "ERROR: %s is not a number. Write one, as in -%s=1.\n", word, flags[index].name);
    exit(EXIT_FAILURE);
  } else if (index >= 0) {
    given[index] = equals + 1;
  } else if (equals && is_listed(refused, name, length)) {
    if (!equals[1] || strcmp(equals, "=0") == 0) return;
    fprintf(stderr, "ERROR: Bunny's engine cannot do what %s asks. Leave it out, or build with libFuzzer.\n", word);
    exit(EXIT_FAILURE);
  } else if (equals && is_listed(without_effect, name, length)) {
    fprintf(stderr, "WARNING: %s has no effect on Bunny's engine.\n", word);
  } else {
    fprintf(stderr, "WARNING: unrecognized flag '%s'; use -help=1 to list all flags\n", word);
  }
}

int bunny_count_own_words(int argc, char **argv) {
  static const char last[] = "-ignore_remaining_args=";
  for (int i = 1; i < argc; i++)
    if (strncmp(argv[i], last, sizeof last - 1) == 0 && atoi(argv[i] + sizeof last - 1)) return i + 1;
  return argc;
}

void bunny_parse_flags(int argc, char **argv) {
  /* Words that start with two dashes are the harness's own. */
  for (int i = 1; i < argc; i++)
    if (argv[i][0] == '-' && argv[i][1] != '-') parse_flag(argv[i]);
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
