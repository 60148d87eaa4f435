/* Serves a program that has its own main. */
#include "serve.h"

#include <stdlib.h>
#include <unistd.h>

/* For the compiler's own longjmp: the C library's lies in pages that each run would have to fault in. */
static void *resume_program[5];
static const char *program_to_exec;
static char **arguments_to_exec;

BUNNY_IN_EVERY_RUN static void start_main(void) {
  if (!program_to_exec) __builtin_longjmp(resume_program, 1);
  execv(program_to_exec, arguments_to_exec);
}

static _Noreturn void serve_runs(void) {
  /* Sets up the heap once, instead of in every run. */
  void *volatile block = malloc(1);
  free(block);
  bunny_announce(0);
  bunny_settle_heap();
  const bool is_peer = bunny_shared->control.delivery >= BUNNY_DELIVER_TCP;
  if (program_to_exec) bunny_shared->additions.fork_reason = BUNNY_FORKS_THREAD;
  for (bool is_first = true;; is_first = false) {
    size_t size;
    const uint8_t *data = bunny_begin_input(&size);
    /* The engine makes it only now that it knows this for a program. */
    if (is_first) bunny_enter_work_folder();
    bunny_end_input((is_peer ? bunny_run_peer : bunny_run_main)(data, size, start_main) ? BUNNY_RAN : BUNNY_FAULTED);
  }
}

void bunny_serve_command(const char *program, char **arguments) {
  program_to_exec = program;
  arguments_to_exec = arguments;
  serve_runs();
}

BUNNY_IN_EVERY_RUN __attribute__((noinline)) void bunny_serve_from_here(void) {
  if (__builtin_setjmp(resume_program) == 0) serve_runs();
}
