/* What a harness does when it starts: it serves the engine, replays files, or starts the engine to fuzz itself. */
#include "entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The JavaScript target that FUZZER names, if it names one. */
static char *script_target(void) {
  char *name = getenv("FUZZER");
  const char *extension = name ? strrchr(name, '.') : NULL;
  return extension && (!strcmp(extension, ".js") || !strcmp(extension, ".mjs") || !strcmp(extension, ".cjs")) ? name
                                                                                                              : NULL;
}

static bool has_flag(int argc, char **argv, const char *prefix) {
  for (int i = 1; i < argc; i++)
    if (strncmp(argv[i], prefix, strlen(prefix)) == 0 && atoi(argv[i] + strlen(prefix))) return true;
  return false;
}

/* Whether the words name files, and ask for nothing but to run them. `*missing` is a path that is not there. */
static bool is_replay(int argc, char **argv, const char **missing) {
  static const char *const commands[] = {"-merge=", "-set_cover_merge=", "-minimize_crash=", "-cleanse_crash="};
  int files = 0, others = 0;
  argc = bunny_count_own_words(argc, argv);
  *missing = NULL;
  for (int i = 1; i < argc; i++) {
    struct stat status;
    if (argv[i][0] == '-') continue;
    const bool exists = stat(argv[i], &status) == 0;
    if (!exists && !*missing) *missing = argv[i];
    *(exists && !S_ISDIR(status.st_mode) ? &files : &others) += 1;
  }
  for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) others += has_flag(argc, argv, commands[i]);
  return files > 0 && others == 0;
}

/* Becomes `bunny libfuzzer -- PROGRAM NAME=VALUE... -- ARGUMENT...`. `own_command` starts the program again. */
static int start_engine(char *script, int argc, char **argv, char **own_command) {
  int own_count = 0;
  while (own_command[own_count]) own_count++;
  static char command[] = BUNNY_PACKAGE "/dist/cli/bunny.js";
  char self[BUNNY_MAX_PATH] = "";
  char *words[argc + own_count + BUNNY_MAX_FLAGS + 8];
  int count = 0;
  words[count++] = "node";
  words[count++] = command;
  words[count++] = "libfuzzer";
  words[count++] = "--";
  words[count++] = script ? script : readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? self : argv[0];
  count += bunny_list_flags(words + count);
  for (int i = 0; i < own_count; i++) count += asprintf(&words[count], "word%d=%s", i, own_command[i]) >= 0;
  words[count++] = "--";
  for (int i = 1; i < argc; i++) words[count++] = argv[i];
  words[count] = NULL;

  if (access(command, R_OK) == 0) execvp("node", words);
  words[1] = "bunny";
  execvp("bunny", words + 1);
  fprintf(stderr, "ERROR: Fuzzing needs Node and Bunny; only files can be replayed without them.\n");
  fprintf(stderr, "Put node on the PATH. If %s is gone, also run: npm install --global bunny-fuzzer\n", BUNNY_PACKAGE);
  bunny_quit(EXIT_FAILURE);
}

int bunny_drive(struct bunny_fuzz_target (*entry)(void), int argc, char **argv, char **command) {
  bool is_serving = bunny_connect() == BUNNY_SERVING;
  char *script = is_serving ? NULL : script_target();
  if (!script && !entry) {
    fprintf(stderr, "Fuzzing Interface: Error: No testing callback found\nSet FUZZER to the path of a .js file.\n");
    return EXIT_FAILURE;
  }
  struct bunny_fuzz_target target = script ? (struct bunny_fuzz_target){0} : entry();
  if (is_serving) {
    bunny_initialise(&target, &argc, &argv);
    bunny_serve_harness(target.run, target.name ? BUNNY_TRAIT_NAMED : 0);
  }

  /* A copy, since the initialisation may move its words about. */
  const int given_count = argc;
  char **const as_given = memcpy(bunny_reserve((argc + 1) * sizeof *argv), argv, argc * sizeof *argv);
  const char *missing;
  /* A replay is to stay one process, as under a debugger. */
  const bool is_initialised = !script && is_replay(argc, argv, &missing);
  (is_initialised ? bunny_initialise : bunny_preview_arguments)(&target, &argc, &argv);
  const int own_words = bunny_count_own_words(argc, argv);
  bunny_parse_flags(own_words, argv);
  if (bunny_flag("help")) {
    bunny_print_help(argv[0]);
    return EXIT_SUCCESS;
  }
  if (!is_replay(argc, argv, &missing) || script) {
    if (!missing || bunny_flag("create_missing_dirs"))
      return start_engine(script, own_words, argv, command ? command : as_given);
    fprintf(stderr, "ERROR: The required directory \"%s\" does not exist\n", missing);
    fprintf(stderr,
            "Give files to replay, or directories to fuzz with; create the first if it is to be a new corpus.\n");
    return EXIT_FAILURE;
  }
  if (!is_initialised) {
    argc = given_count, argv = as_given;
    bunny_initialise(&target, &argc, &argv);
  }
  return bunny_replay_files(target.run, bunny_count_own_words(argc, argv), argv);
}
