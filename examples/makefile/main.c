#include "template.h"

int main(void) {
  static char text[65536];
  text[fread(text, 1, sizeof text - 1, stdin)] = '\0';
  if (expand_template(text, stdout)) return 0;
  fputs("expand: the template is malformed\n", stderr);
  return 1;
}
