/* The server's side of a rerunner: see rerun/rerun.h. */
#include "../base/affinity.h"
#include "serve.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

/* One run in this many is left unbound, which is the kernel's chance to move both off a busy core. */
enum { UNBOUND_EVERY = 1024 };

static struct bunny_rerun_mail *mail;
static int input_fd = -1, orders_fd, results_fd;
static bool needs_real_file;
static pid_t rerunner;
static uint32_t gate_generation;
static uint32_t runs;
static bool is_paused;
static bool is_bound;
static cpu_set_t allowed_cpus;

/* Out of the way of the program's own. */
static int move_aside(int fd) {
  int moved = fcntl(fd, F_DUPFD_CLOEXEC, BUNNY_FIRST_OWN_FD);
  close(fd);
  return moved;
}

static bool open_pipe(int *reader, int *writer) {
  int ends[2];
  if (bunny_syscall(SYS_pipe2, (long)ends, 0, 0, 0, 0, 0) != 0) return false;
  *reader = move_aside(ends[0]);
  *writer = move_aside(ends[1]);
  return *reader >= 0 && *writer >= 0;
}

static bool start_rerunner(void (*start_main)(void)) {
  const bool has_own_file = bunny_shared->control.delivery == BUNNY_DELIVER_FILE &&
                            !(bunny_shared->additions.rerun & BUNNY_RERUN_NEEDS_FILE) && !needs_real_file;
  if (has_own_file && input_fd < 0) {
    input_fd = move_aside(bunny_syscall(SYS_memfd_create, (long)"input", 0, 0, 0, 0, 0));
    bunny_syscall(SYS_fchmod, input_fd, 0644, 0, 0, 0, 0);
  }
  if (!mail) mail = mmap(NULL, sizeof *mail, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (mail == MAP_FAILED) return false;
  *mail = (struct bunny_rerun_mail){.input_fd = input_fd, .serves_from_memory = has_own_file && input_fd >= 0};
  if (!open_pipe(&mail->orders_fd, &orders_fd) || !open_pipe(&results_fd, &mail->results_fd)) return false;
  sched_getaffinity(0, sizeof mail->allowed_cpus, (cpu_set_t *)mail->allowed_cpus);
  gate_generation = bunny_shared->control.gate_generation;
  runs = 0;
  if ((rerunner = bunny_fork_worker()) == 0) {
    bunny_warm_heap();
    bunny_become_rerunner(mail, start_main);
  }
  /* The server keeps the reading end of the orders, or else one to a dead rerunner would raise SIGPIPE. */
  close(mail->results_fd);
  return rerunner > 0;
}

/* The two take turns, like the engine and the server: see base/affinity.h. */
static void share_core(bool is_wanted) {
  if (is_bound) bunny_unbind(&allowed_cpus);
  is_bound = is_wanted && bunny_bind(sched_getcpu(), &allowed_cpus);
  cpu_set_t own;
  if (rerunner > 0 && sched_getaffinity(0, sizeof own, &own) == 0) sched_setaffinity(rerunner, sizeof own, &own);
}

void bunny_pause_rerunner(void) {
  if (rerunner <= 0 || is_paused) return;
  share_core(false);
  bunny_set_worker_aside();
  is_paused = true;
}

static void resume_rerunner(void) {
  if (is_paused) bunny_take_worker_back();
  is_paused = false;
  runs = 0;
}

void bunny_end_rerunner(void) {
  if (rerunner <= 0) return;
  resume_rerunner();
  rerunner = 0;
  share_core(false);
  close(mail->orders_fd);
  close(orders_fd);
  close(results_fd);
  bunny_dismiss_worker();
  /* Its memory is not that of the input at hand. */
  bunny_shared->control.peak_memory_kb = 0;
}

struct bunny_rerun bunny_rerun(const uint8_t *data, size_t size, void (*start_main)(void)) {
  if (rerunner <= 0 && !start_rerunner(start_main)) return (struct bunny_rerun){.reason = BUNNY_FORKS_UNSUPPORTED};
  if (is_paused) resume_rerunner();
  if (runs % UNBOUND_EVERY == 0 || runs % UNBOUND_EVERY == UNBOUND_EVERY - 1) share_core(runs % UNBOUND_EVERY == 0);
  runs++;
  mail->run_number = bunny_run_number;
  mail->is_muted = bunny_is_muted;
  mail->has_new_gates = gate_generation != bunny_shared->control.gate_generation;
  mail->has_changed_files = mail->is_left_to_fork = false;
  mail->reason = BUNNY_FORKS_NEVER;
  gate_generation = bunny_shared->control.gate_generation;

  char byte;
  ssize_t got = 0;
  const bool is_delivered =
      mail->serves_from_memory ? bunny_deliver_to(input_fd, data, size) : bunny_deliver(data, size);
  if (is_delivered && write(orders_fd, "", 1) == 1)
    while ((got = read(results_fd, &byte, 1)) < 0 && errno == EINTR) continue;
  if (got != 1) bunny_end_rerunner();
  if ((got != 1 || mail->is_left_to_fork) && !mail->was_interrupted) bunny_erase_report();
  if (mail->has_changed_files) bunny_sweep();
  needs_real_file |= mail->wants_real_file;
  if (mail->reason == BUNNY_FORKS_CALL) bunny_shared->additions.refused_call = mail->refused_call;
  return (struct bunny_rerun){.has_exited = got == 1 && !mail->was_interrupted && !mail->is_left_to_fork,
                              .is_alive = got == 1,
                              .was_interrupted = mail->was_interrupted,
                              .wait_status = mail->wait_status,
                              .peak_memory_kb = mail->peak_memory_kb,
                              .pages = mail->pages,
                              .reason = mail->reason};
}
