/* exec-loop PROGRAM: starts it RUNS times, one after another. */
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv) {
  for (long runs = atol(getenv("RUNS")); runs > 0 && argc > 1; runs--) {
    lseek(STDIN_FILENO, 0, SEEK_SET);
    if (fork() == 0) {
      execv(argv[1], argv + 1);
      _exit(EXIT_FAILURE);
    }
    int status;
    if (wait(&status) < 0 || status != 0) return EXIT_FAILURE;
  }
  return EXIT_SUCCESS;
}
