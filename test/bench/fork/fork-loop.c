/* Linked into a program, runs its main RUNS times, each in a fork made just before main: the least that any fork
 * server has to do. */
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

__attribute__((constructor)) static void fork_loop(void) {
  for (long runs = atol(getenv("RUNS")); runs > 0; runs--) {
    lseek(STDIN_FILENO, 0, SEEK_SET);
    if (fork() == 0) return;
    int status;
    if (wait(&status) < 0 || status != 0) _exit(EXIT_FAILURE);
  }
  _exit(EXIT_SUCCESS);
}
