/* Replays files with no engine, as under a debugger. The lines and exit codes are those that scripts expect of
 * libFuzzer. */
#include "entry.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

void __sanitizer_print_stack_trace(void) __attribute__((weak));
void __sanitizer_set_report_fd(void *fd) __attribute__((weak));

enum { EXIT_OUT_OF_MEMORY = 71, EXIT_INTERRUPTED = 72, MEMORY_CHECK_MICROSECONDS = 50000 };

static struct {
  int report_fd; /* The real stderr, whatever -close_fd_mask has done to the target's. */
  long long memory_limit_mb;
  long long timeout;
  int bug_code;
  int timeout_code;
  unsigned long runs;
} replay = {.report_fd = STDERR_FILENO};

static long peak_megabytes(void) {
  struct rusage usage;
  return getrusage(RUSAGE_SELF, &usage) == 0 ? usage.ru_maxrss / 1024 : 0;
}

static void print_statistics(void) {
  if (!bunny_flag("print_final_stats")) return;
  dprintf(replay.report_fd, "stat::number_of_executed_units: %lu\nstat::peak_rss_mb:              %ld\n", replay.runs,
          peak_megabytes());
}

static _Noreturn void bunny_conclude(const char *summary, int code, uintptr_t top) {
  if (__sanitizer_print_stack_trace) {
    __sanitizer_print_stack_trace();
  } else {
    bunny_print_stack('#', top);
  }
  bunny_print("SUMMARY: libFuzzer: %s\n", summary);
  print_statistics();
  bunny_quit(code);
}

#define BEGIN_REPORT(format, ...)                                                                                      \
  (dup2(replay.report_fd, STDERR_FILENO), bunny_print("==%d== ERROR: libFuzzer: " format "\n", getpid(), ##__VA_ARGS__))

static void on_crash(int signal_number, siginfo_t *info, void *context) {
  static bool is_reporting;
  if (is_reporting) bunny_quit(replay.bug_code);
  is_reporting = true;
  bunny_undo_wild_call(info, context);
  BEGIN_REPORT("deadly signal");
  bunny_print("The target died of signal %d.\n", signal_number);
  bunny_conclude("deadly signal", replay.bug_code, bunny_interrupted_address(context));
}

static void on_timeout(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number, (void)info;
  BEGIN_REPORT("timeout after %lld seconds", replay.timeout);
  bunny_conclude("timeout", replay.timeout_code, bunny_interrupted_address(context));
}

static void check_memory(int ignored) {
  (void)ignored;
  if (replay.memory_limit_mb <= 0 || peak_megabytes() <= replay.memory_limit_mb) return;
  BEGIN_REPORT("out-of-memory (used: %ldMb; limit: %lldMb)", peak_megabytes(), replay.memory_limit_mb);
  bunny_conclude("out-of-memory", EXIT_OUT_OF_MEMORY, 0);
}

static void bunny_report_failure(enum bunny_failure failure, const uint8_t *input, size_t size) {
  (void)input;
  switch (failure) {
  case BUNNY_EXITED:
    BEGIN_REPORT("fuzz target exited");
    bunny_conclude("fuzz target exited", replay.bug_code, 0);
  case BUNNY_WROTE_TO_INPUT:
    /* In pieces: ClusterFuzz takes a program that holds this sentence whole for one that has -merge_control_file. */
    BEGIN_REPORT("fuzz target overwrites %s const input", "its");
    bunny_conclude("overwrites-const-input", replay.bug_code, 0);
  case BUNNY_ALLOCATED_TOO_MUCH:
    BEGIN_REPORT("out-of-memory (malloc(%zu))", size);
    bunny_conclude("out-of-memory", EXIT_OUT_OF_MEMORY, 0);
  case BUNNY_LEAKED:
    print_statistics();
    bunny_quit(replay.bug_code);
  }
}

static void on_stop(int signal_number) {
  const bool is_graceful = signal_number == SIGUSR1 || signal_number == SIGUSR2;
  dup2(replay.report_fd, STDERR_FILENO);
  bunny_print("==%d== libFuzzer: run interrupted; exiting\n", getpid());
  bunny_quit(is_graceful ? EXIT_SUCCESS : EXIT_INTERRUPTED);
}

/* A handler of the harness's own stays. */
static void handle_stops(void) {
  static const int stops[] = {SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
  for (size_t i = 0; i < sizeof stops / sizeof *stops; i++) {
    struct sigaction before;
    if (sigaction(stops[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL) signal(stops[i], on_stop);
  }
}

static void discard_output(long long mask) {
  int nowhere = mask & 3 ? open("/dev/null", O_WRONLY | O_CLOEXEC) : -1;
  if (nowhere < 0) return;
  if (mask & 1) dup2(nowhere, STDOUT_FILENO);
  if (mask & 2) {
    replay.report_fd = dup(STDERR_FILENO);
    if (__sanitizer_set_report_fd) __sanitizer_set_report_fd((void *)(intptr_t)replay.report_fd);
    dup2(nowhere, STDERR_FILENO);
  }
  close(nowhere);
}

static void start_watching(void) {
  replay.timeout = bunny_flag("timeout");
  replay.bug_code = bunny_flag("error_exitcode");
  replay.timeout_code = bunny_flag("timeout_exitcode");
  replay.memory_limit_mb = bunny_flag("rss_limit_mb");
  const long long block_limit_mb =
      bunny_flag("malloc_limit_mb") > 0 ? bunny_flag("malloc_limit_mb") : replay.memory_limit_mb;
  handle_stops();
  discard_output(bunny_flag("close_fd_mask"));
  bunny_load_unwinder();
  bunny_handle_crash_signals(on_crash);
  bunny_install_checks(
      (struct bunny_checks){.allocation_limit = block_limit_mb > 0 ? (size_t)block_limit_mb << 20 : 0,
                            .leak_mode = bunny_flag("detect_leaks") ? BUNNY_LEAKS_CHECK : BUNNY_LEAKS_IGNORE,
                            .fail = bunny_report_failure});
  sigaction(SIGALRM, &(struct sigaction){.sa_sigaction = on_timeout, .sa_flags = SA_SIGINFO}, NULL);
  /* This timer counts processor time, so it never cuts a sleep short. */
  sigaction(SIGPROF, &(struct sigaction){.sa_handler = check_memory, .sa_flags = SA_RESTART}, NULL);
  const struct timeval interval = {.tv_usec = MEMORY_CHECK_MICROSECONDS};
  if (replay.memory_limit_mb > 0) setitimer(ITIMER_PROF, &(struct itimerval){interval, interval}, NULL);
}

/* Returns null, with errno set, if the file cannot be read. It may be a pipe, so its size is not asked for. */
static uint8_t *read_file(const char *path, size_t *size) {
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return NULL;
  uint8_t *data = NULL;
  size_t capacity = 0;
  ssize_t got;
  for (*size = 0;; *size += got) {
    uint8_t *larger = *size < capacity ? data : realloc(data, capacity = 2 * capacity + 4096);
    got = larger ? read(fd, (data = larger) + *size, capacity - *size) : -1;
    if (got <= 0) break;
  }
  int reason = errno;
  if (got < 0) free(data);
  close(fd);
  errno = reason;
  return got < 0 ? NULL : data;
}

static bool replay_file(bunny_harness *harness, const char *path, long long runs) {
  size_t size;
  uint8_t *data = read_file(path, &size);
  if (!data) {
    dprintf(replay.report_fd, "ERROR: Cannot read %s: %s. Check its permissions.\n", path, strerror(errno));
    return false;
  }
  long long longest = bunny_flag("max_len");
  if (longest > 0 && size > (size_t)longest) size = longest;
  dprintf(replay.report_fd, "Running: %s\n", path);
  uint64_t began = bunny_now();
  for (long long run = 0; run < runs; run++) {
    bool may_leak;
    replay.runs++;
    alarm(replay.timeout > 0 ? replay.timeout : 0);
    bunny_call_harness(harness, data, size, &may_leak);
    alarm(0);
    check_memory(0);
  }
  dprintf(replay.report_fd, "Executed %s in %ld ms\n", path, (long)((bunny_now() - began) / 1000000));
  free(data);
  return true;
}

int bunny_replay_files(bunny_harness *harness, int argc, char **argv) {
  long long runs = bunny_flag("runs") > 1 ? bunny_flag("runs") : 1;
  int files = 0;
  for (int i = 1; i < argc; i++) files += argv[i][0] != '-';
  start_watching();
  dprintf(replay.report_fd, "%s: Running %d inputs %lld time(s) each.\n", argv[0], files, runs);
  for (int i = 1; i < argc; i++)
    if (argv[i][0] != '-' && !replay_file(harness, argv[i], runs)) return EXIT_FAILURE;
  dprintf(replay.report_fd, "NOTE: fuzzing was not performed, as the arguments are files. Give a directory to fuzz.\n");
  print_statistics();
  setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
  if (bunny_flag("detect_leaks")) return EXIT_SUCCESS;
  /* LeakSanitizer would look once more on the way out. */
  fflush(NULL);
  bunny_quit(EXIT_SUCCESS);
}
