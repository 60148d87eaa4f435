/* What a harness does when it starts: it serves the engine, replays files, or starts the engine to fuzz itself. */
#include "entry.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

void __lsan_disable(void) __attribute__((weak));
void __lsan_enable(void) __attribute__((weak));

static void initialise(const struct bunny_fuzz_target *target, int *argc, char ***argv) {
  if (!target->init) return;
  /* What it leaks would be blamed on whichever input came first. */
  if (__lsan_disable) __lsan_disable();
  int result = target->init(argc, argv);
  if (__lsan_enable) __lsan_enable();
  if (result == 0 || !target->name) return;
  fprintf(stderr, "Fuzzing Interface: Error: Initialize callback failed: that of %s returned %d.\n", target->name,
          result);
  exit(EXIT_FAILURE);
}

/* The JavaScript target that FUZZER names, if it names one. */
static char *script_target(void) {
  char *name = getenv("FUZZER");
  const char *extension = name ? strrchr(name, '.') : NULL;
  return extension && (!strcmp(extension, ".js") || !strcmp(extension, ".mjs") || !strcmp(extension, ".cjs")) ? name
                                                                                                              : NULL;
}

static bool names_only_files(int argc, char **argv) {
  int files = 0, directories = 0;
  for (int i = 1; i < argc; i++) {
    struct stat status;
    if (argv[i][0] == '-') continue;
    if (stat(argv[i], &status) != 0) {
      fprintf(stderr, "ERROR: The required directory \"%s\" does not exist\n", argv[i]);
      fprintf(stderr,
              "Give files to replay, or directories to fuzz with; create the first if it is to be a new corpus.\n");
      exit(EXIT_FAILURE);
    }
    *(S_ISDIR(status.st_mode) ? &directories : &files) += 1;
  }
  return files > 0 && directories == 0;
}

/* Becomes `bunny libfuzzer -- PROGRAM NAME=VALUE... -- ARGUMENT...`. */
static int start_engine(char *script, int argc, char **argv, char **own_command) {
  int own_count = 0;
  while (own_command && own_command[own_count]) own_count++;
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
    initialise(&target, &argc, &argv);
    bunny_serve_harness(target.run, target.name ? BUNNY_TRAIT_NAMED : 0);
  }

  bunny_parse_flags(argc, argv);
  if (bunny_flag("help")) {
    bunny_print_help(argv[0]);
    return EXIT_SUCCESS;
  }
  if (!names_only_files(argc, argv) || script || bunny_flag("merge") || bunny_flag("minimize_crash"))
    return start_engine(script, argc, argv, command);
  initialise(&target, &argc, &argv);
  return bunny_replay_files(target.run, argc, argv);
}
