/* Runs a harness on the files named on stdin, one to a line, under llvm-cov's instrumentation.
 *
 * Each input gets a process of its own: one that changes a global setting must not spoil the runs after it, and one
 * that crashes or hangs must not take the profile with it. Such an input counts for nothing. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LONGEST_INPUT = 1 << 20, SECONDS_PER_INPUT = 5 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
extern uint64_t __start___llvm_prf_cnts[], __stop___llvm_prf_cnts[];

int main(void) {
  static uint8_t data[LONGEST_INPUT + 1];
  uint64_t *counters = __start___llvm_prf_cnts;
  size_t count = __stop___llvm_prf_cnts - counters;
  uint64_t *totals = mmap(NULL, count * sizeof *totals, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (char path[4096]; fgets(path, sizeof path, stdin);) {
    path[strcspn(path, "\n")] = 0;
    FILE *file = fopen(path, "rb");
    if (!file) return perror(path), 2;
    size_t size = fread(data, 1, LONGEST_INPUT, file);
    data[size] = 0;
    fclose(file);
    if (fork() == 0) {
      alarm(SECONDS_PER_INPUT);
      LLVMFuzzerTestOneInput(data, size);
      for (size_t i = 0; i < count; i++)
        if (counters[i]) totals[i] += counters[i];
      _exit(0);
    }
    wait(NULL);
  }
  memcpy(counters, totals, count * sizeof *totals);
  return 0;
}
