/* Prints the parts of each URI in a file, or on standard input; one URI to a line. */
#include "uri.h"

#include <stdio.h>
#include <string.h>

static void print_part(const char *name, struct uri_span part) {
  if (part.length > 0) printf("  %-9s%.*s\n", name, (int)part.length, part.start);
}

int main(int argc, char **argv) {
  FILE *input = argc > 1 ? fopen(argv[1], "r") : stdin;
  if (!input) {
    perror(argv[1]);
    return 2;
  }

  int status = 0;
  char line[1024];
  while (fgets(line, sizeof line, input)) {
    struct uri uri;
    line[strcspn(line, "\r\n")] = '\0';
    puts(line);
    if (!uri_parse(line, strlen(line), &uri)) {
      puts("  not a URI");
      status = 1;
      continue;
    }
    print_part("scheme", uri.scheme);
    print_part("user", uri.user);
    print_part("host", uri.host);
    if (uri.port >= 0) printf("  %-9s%d\n", "port", uri.port);
    print_part("path", uri.path);
    print_part("query", uri.query);
    print_part("fragment", uri.fragment);
  }
  return status;
}
