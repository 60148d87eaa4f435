/* Runs a harness on the files named on stdin, one to a line, and prints the processor time that took.
 * Usage: replay ROUNDS < list */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_INPUTS = 1 << 18, LONGEST_INPUT = 1 << 20 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct {
  uint8_t *data;
  size_t size;
} inputs[MOST_INPUTS];

int main(int argc, char **argv) {
  static uint8_t buffer[LONGEST_INPUT];
  char path[4096];
  int count = 0;
  for (; count < MOST_INPUTS && fgets(path, sizeof path, stdin); count++) {
    path[strcspn(path, "\n")] = 0;
    FILE *file = fopen(path, "rb");
    if (!file) return perror(path), 2;
    size_t size = inputs[count].size = fread(buffer, 1, sizeof buffer, file);
    inputs[count].data = memcpy(malloc(size + 1), buffer, size);
    inputs[count].data[size] = 0;
    fclose(file);
  }
  clock_t began = clock();
  for (int round = argc > 1 ? atoi(argv[1]) : 1; round > 0; round--)
    for (int i = 0; i < count; i++) LLVMFuzzerTestOneInput(inputs[i].data, inputs[i].size);
  printf("%f\n", (double)(clock() - began) / CLOCKS_PER_SEC);
  return 0;
}
