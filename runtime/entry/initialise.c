/* LLVMFuzzerInitialize may change the command line, which libFuzzer reads only afterwards. */
#include "entry.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_BYTES = 1 << 24, MILLISECONDS_TO_EXIT = 1000 };

void __lsan_disable(void) __attribute__((weak));
void __lsan_enable(void) __attribute__((weak));

void bunny_initialise(const struct bunny_fuzz_target *target, int *argc, char ***argv) {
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

/* Tells how many bytes the words take, and then exits as a program would, so that it tidies up after itself. */
static _Noreturn void initialise_aside(const struct bunny_fuzz_target *target, int argc, char **argv, char *text,
                                       int fd) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  int nowhere = open("/dev/null", O_RDWR);
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) dup2(nowhere, stream);
  bunny_initialise(target, &argc, &argv);
  size_t size = 0;
  for (int i = 0; i < argc && argv[i] && size + strlen(argv[i]) < MOST_BYTES; i++)
    size = stpcpy(text + size, argv[i]) + 1 - text;
  exit(write(fd, &size, sizeof size) == sizeof size ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* This process is about to become the engine, which must inherit none of the harness's ports, threads or folder. If the
 * initialisation fails here, it fails again under the engine, which reports it. */
void bunny_preview_arguments(const struct bunny_fuzz_target *target, int *argc, char ***argv) {
  int ends[2];
  if (!target->init || pipe2(ends, O_CLOEXEC) != 0) return;
  char *text = mmap(NULL, MOST_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  fflush(NULL);
  const pid_t child = text == MAP_FAILED ? -1 : fork();
  if (child == 0) initialise_aside(target, *argc, *argv, text, ends[1]);
  close(ends[1]);
  size_t size = 0;
  if (child > 0) {
    if (read(ends[0], &size, sizeof size) != sizeof size) size = 0;
    poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, MILLISECONDS_TO_EXIT);
    kill(-child, SIGKILL);
    waitpid(child, NULL, 0);
  }
  close(ends[0]);
  if (size == 0) return;
  *argv = bunny_reserve((size + 1) * sizeof **argv);
  *argc = 0;
  for (char *word = text; word < text + size; word += strlen(word) + 1) (*argv)[(*argc)++] = word;
}
