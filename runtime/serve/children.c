/* Keeps every process that the target starts within reach, and ends them with their run or with the engine. */
#include "serve.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Where the C library has it, a fork without the handlers and locks that only a threaded process needs: each page
 * that they touch is a fault in every run. A sanitizer relies on its handlers. */
pid_t _Fork(void) __attribute__((weak));
void __sanitizer_set_death_callback(void (*callback)(void)) __attribute__((weak));

static pid_t server;
static volatile pid_t worker;
static pid_t spared;
static struct sigaction programs_child_action;
static bool must_restore_child_action;

/* Returns false if there is none to kill, or the kernel does not list them. */
static bool kill_children(void) {
  int fd = open("/proc/thread-self/children", O_RDONLY | O_CLOEXEC);
  if (fd < 0) return false;
  char list[4096];
  ssize_t length = read(fd, list, sizeof list);
  close(fd);
  pid_t pid = 0;
  bool has_killed = false;
  for (ssize_t i = 0; i < length; i++) {
    if (list[i] != ' ') {
      pid = pid * 10 + (list[i] - '0');
    } else {
      if (pid > 0 && pid != spared) has_killed |= kill(pid, SIGKILL) == 0;
      pid = 0;
    }
  }
  return has_killed;
}

/* As the subreaper, this process inherits each generation when the one before it dies. */
static void end_descendants(void) {
  for (pid_t reaped; (reaped = waitpid(-1, NULL, WNOHANG)) >= 0;) {
    if (reaped > 0) continue;
    if (!kill_children()) return;
    waitpid(-1, NULL, 0);
  }
}

void bunny_set_worker_aside(void) {
  spared = worker;
  worker = 0;
}

void bunny_take_worker_back(void) {
  bunny_shared->control.worker_pid = worker = spared;
  spared = 0;
}

void bunny_shut_down(void) {
  spared = 0;
  if (worker > 0) kill(worker, SIGKILL);
  end_descendants();
  /* The engine gave the target a process group of its own. */
  kill(0, SIGKILL);
  bunny_quit(0);
}

static void on_shutdown(int signal_number) {
  (void)signal_number;
  bunny_shut_down();
}

static void on_interrupt(int signal_number, siginfo_t *info, void *context) {
  struct bunny_control *control = &bunny_shared->control;
  if (worker > 0) {
    kill(worker, signal_number);
    return;
  }
  if (getpid() == server && control->worker_pid != (uint32_t)server) return;
  /* An input that was asleep would wake up and finish. Its stack is the same every time, so one look is enough. */
  if (control->samples_left == 0 || bunny_was_woken(context)) bunny_die_with_stack(signal_number, info, context);
  int saved_errno = errno;
  bunny_print_stack('~', bunny_interrupted_address(context));
  control->samples_left--;
  errno = saved_errno;
}

void bunny_adopt_descendants(void) {
  server = getpid();
  sigaction(BUNNY_SIGNAL_SHUTDOWN, &(struct sigaction){.sa_handler = on_shutdown}, NULL);
  sigaction(BUNNY_SIGNAL_INTERRUPT,
            &(struct sigaction){.sa_sigaction = on_interrupt, .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK}, NULL);
  prctl(PR_SET_PDEATHSIG, BUNNY_SIGNAL_SHUTDOWN);
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  /* One byte, unlike zero, also stops the kernel from piping the core to a crash collector. */
  if (setrlimit(RLIMIT_CORE, &(struct rlimit){1, 1}) != 0) setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  sigaction(SIGCHLD, NULL, &programs_child_action);
  must_restore_child_action = programs_child_action.sa_handler != SIG_DFL;
}

bool bunny_is_alone(void) {
  /* A folder's link count is two, plus one for each folder in it: here, one per thread. */
  struct stat threads;
  if (stat("/proc/self/task", &threads) == 0 && threads.st_nlink > 3) return false;
  siginfo_t child;
  return waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) != 0;
}

BUNNY_IN_EVERY_RUN pid_t bunny_fork_worker(void) {
  if (must_restore_child_action) sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
  bool is_bare = _Fork && !__sanitizer_set_death_callback;
  pid_t pid = is_bare ? _Fork() : fork();
  if (pid > 0) {
    bunny_shared->control.worker_pid = worker = pid;
  } else if (pid == 0) {
    if (is_bare) bunny_note_fork();
    bunny_syscall(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0, 0);
    if (must_restore_child_action) sigaction(SIGCHLD, &programs_child_action, NULL);
  } else {
    bunny_shared->control.delivery_errno = errno;
  }
  return pid;
}

int bunny_await_worker(void) {
  int status = 0;
  struct rusage usage = {0};
  while (wait4(worker, &status, 0, &usage) < 0 && errno == EINTR) continue;
  worker = 0;
  bunny_shared->control.peak_memory_kb = usage.ru_maxrss;
  end_descendants();
  return status;
}

int bunny_dismiss_worker(void) {
  siginfo_t ended = {0};
  waitid(P_PID, worker, &ended, WEXITED | WNOHANG | WNOWAIT);
  if (!ended.si_pid) kill(worker, SIGKILL);
  int status = bunny_await_worker();
  return !ended.si_pid && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL ? 0 : status;
}
