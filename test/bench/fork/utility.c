/* A small utility: counts the lines, words and numbers on its standard input. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int is_number(const char *word) {
  if (*word == '-') word++;
  return *word && word[strspn(word, "0123456789")] == 0;
}

static int count_words(char *line, int *numbers) {
  int words = 0;
  for (char *word = strtok(line, " \t\n"); word; word = strtok(NULL, " \t\n"), words++) *numbers += is_number(word);
  return words;
}

int main(void) {
  int lines = 0, words = 0, numbers = 0;
  for (char line[256]; fgets(line, sizeof line, stdin); lines++) words += count_words(line, &numbers);
  printf("%d %d %d\n", lines, words, numbers);
  return EXIT_SUCCESS;
}
