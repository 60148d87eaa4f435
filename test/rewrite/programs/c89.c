/* Traps in the language of 1989. This file is also built with -std=c89 -pedantic-errors. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

static void constant_expressions(void) {
  enum { SMALL = 1 < 2 ? 3 : 4, LARGE = SMALL == 3 && sizeof(int) > 1 };
  struct pair {
    char tag;
    int width : 2 > 1 ? 5 : 6;
  };
  static int initial = 5 > 3 || 2 < 1;
  char array[SMALL > 2 && LARGE ? 7 : 1];
  switch (id(3)) {
  case 1 < 2 ? SMALL:
    9 : break;
  case offsetof(struct pair, tag) != 0:
  default:
    CHECK(0);
  }
  CHECK(initial == 1 && sizeof array == 7);
}

static void unevaluated_operands(void) {
  int count = 0;
  CHECK(sizeof(count++ < 3 && count++) == sizeof(int));
  CHECK(!(0 && count++ < 1));
  CHECK(count == 0);
}

static void bit_fields(void) {
  struct {
    unsigned small : 3;
    signed int negative : 4;
    unsigned whole : 32;
  } bits;
  bits.small = id(5);
  bits.negative = id(-3);
  bits.whole = id(1);
  CHECK(bits.small > id(-1));
  CHECK(bits.small - 6 < 0);
  CHECK(bits.negative < bits.small);
  CHECK(bits.whole < id(-1));
  CHECK((bits.small = 9) == 1);
  CHECK((id(0), bits.small) > -1);
  switch (bits.negative) {
  case -3:
    break;
  default:
    CHECK(0);
  }
}

struct incomplete;
static struct incomplete *no_object(int which) {
  if (which) return 0;
  return sizeof(int) - sizeof(int);
}
static int (*function_if(int wanted))(int) { return wanted ? id : 0; }

static void null_pointer_constants(void) {
  long value = 7;
  CHECK(no_object(id(0)) == 0 && 0 == no_object(id(1)));
  CHECK(function_if(id(1)) == id && !function_if(id(0)));
  CHECK(*(id(1) ? &value : (void *)0) == 7);
  CHECK(sizeof *(id(0) ? NULL : &value) == sizeof value);
}

static unsigned char narrowed(int value) { return value; }

static void conversions(void) {
  unsigned one = id(1);
  int minus = id(-1);
  char byte = (char)id(0x7f);
  float tenth = 0.1f * id(1);
  double zero = id(0);
  CHECK(!(minus < one) && minus > 1U && minus < 1L);
  CHECK(minus == 0xffffffff && one != -1);
  CHECK(byte + 1 == 128 && narrowed(id(300)) == 44);
  CHECK(tenth != 0.1 && tenth == 0.1f && 0 < tenth);
  CHECK(zero / zero != zero / zero && !(zero / zero >= 0));
  CHECK(sizeof(id(1) ? byte : byte) == sizeof(int));
  CHECK(tenth ? 1 : 0);
}

static void evaluated_once(void) {
  const char *text = "aab";
  int steps = 0;
  while (*text++ == 'a' && ++steps < 10) continue;
  CHECK(steps == 2);
  text = "12";
  CHECK(strcmp(text++, "12") == 0 && atoi(text++) == 2 && *text == 0);
  switch (steps++) {}
  CHECK(steps == 3);
}

static jmp_buf landing;
static void fall(int depth) {
  if (depth == 0) longjmp(landing, 42);
  fall(depth - 1);
}

static void setjmp_contexts(void) {
  volatile int visits = 0;
  if (setjmp(landing) == 0) fall(3);
  if (!setjmp(landing)) fall(3);
  while (setjmp(landing) < 42) fall(++visits);
  switch (setjmp(landing)) {
  case 0:
    fall(1);
    break;
  case 42:
    visits++;
  }
  CHECK(visits == 2);
}

static int duff(int count) {
  int copied = 0, laps = (count + 3) / 4;
  switch (count % 4) {
  case 0:
    do {
      copied++;
    case 3:
      copied++;
    case 2:
      copied++;
    case 1:
      copied++;
    } while (--laps > 0);
  }
  return copied;
}

static int jumps_into_blocks(int way) {
  int path = 0;
  if (way == 1) goto inside;
  if (way == 2) goto dead;
  if (way > 5)
  inside:
    path += 1;
  else
    path += 10;
  if (0) {
  dead:
    return way < 3 ? 100 : 200;
  }
  switch (way)
  case 0:
    if (path < 0) case 1:
      path += 1000;
  return path;
}

static int dangling(int a, int b) {
  int result = 0;
  if (a)
    if (b)
      result = 1;
    else
      result = 2;
  if (a)
    while (b--)
      if (b) result += 10;
  return result;
}

/* clang-format off */
static double old_style(scale, text, count) float scale; char text[]; { return text[0] == 'x' ? scale * count : 0; }
static implicit(first) { return first > 0; }
/* clang-format on */

static int sum(int count, ...) {
  va_list list;
  int total = 0;
  va_start(list, count);
  while (count-- > 0 && total < 100) total += va_arg(list, int) > 0;
  va_end(list);
  return total;
}

typedef int T;
static int shadowing(int T) {
  int result = (T)*2;
  {
    typedef char *T;
    T text = (T) "a";
    if (*text == 'a') goto T;
  }
  result = 0;
T:
  return result;
}

struct name {
  char text[8];
};
static struct name name_of(int which) {
  struct name name = {"first"};
  if (which > 1) return name_of(which - 1);
  return name;
}

static int later_keywords(int bool, int true, int constexpr, int thread_local, int restrict) {
  int alignas = bool<true, nullptr = constexpr> thread_local;
  return alignas && nullptr &&restrict;
}

int main(void) {
  constant_expressions();
  unevaluated_operands();
  bit_fields();
  null_pointer_constants();
  conversions();
  evaluated_once();
  setjmp_contexts();
  CHECK(duff(id(7)) == 7 && duff(id(8)) == 8);
  CHECK(jumps_into_blocks(id(0)) == 10 && jumps_into_blocks(id(1)) == 1001 && jumps_into_blocks(id(2)) == 100);
  CHECK(dangling(id(0), id(0)) == 0 && dangling(id(1), id(0)) == 2 && dangling(id(1), id(2)) == 11);
  CHECK(old_style(1.5, "x", id(2)) == 3 && implicit(id(1)));
  CHECK(sum(id(3), 1, -1, 1) == 2);
  CHECK(shadowing(id(4)) == 8);
  CHECK((id(1) ? name_of(id(2)) : name_of(id(1))).text[0] == 'f');
  CHECK(later_keywords(id(1), 2, 2, 1, 1));
  puts("ok");
  return 0;
}
