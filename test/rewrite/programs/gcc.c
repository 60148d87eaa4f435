/* Extensions that only gcc has. */
#include <string.h>

#include "check.h"

static int nested_functions(int limit) {
  __label__ overflow;
  int total = 0;
  auto int add(int);
  int add(int value) {
    if (total + value > limit) goto overflow;
    return total += value;
  }
  while (add(3) != 9) continue;
  return total;
overflow:
  return -1;
}

static int forward_parameter(int length; char text[length], int length) { return length > 0 && text[0] == 'x'; }

__attribute__((target_clones("default", "avx2"))) static int cloned(int value) { return value > 2 ? 1 : 0; }

int main(void) {
  /* clang-format off */
  struct { int a, b[2]; } obsolete = {a: id(1) < 2, b: {[1] id(2) == 2}};
  const char *raw = R"x(two "quoted"
lines)x";
  int digraphs<:2:> = <% id(1) > 0, 2 %>;
  /* clang-format on */
  _Complex _Float32 pair = id(1);
  _Float128 quad = id(3);
  CHECK(nested_functions(id(20)) == 9 && nested_functions(id(7)) == -1);
  CHECK(forward_parameter("x", id(1)) && cloned(id(3)));
  CHECK(obsolete.a && obsolete.b[1] && digraphs[0]);
  CHECK(strcmp(raw, "two \"quoted\"\nlines") == 0);
  CHECK(pair == 1 && quad > 2);
  puts("ok");
}
