/* Traps in C99, C11, and the GNU extensions that gcc and clang share. */
#include <complex.h>
#include <math.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

struct point {
  int x, y;
};
struct name {
  char text[40];
};

__attribute__((noinline)) static struct name name_of(int which) { return (struct name){{'a' + which}}; }
__attribute__((noinline)) static int use_stack(void) {
  volatile char bytes[256];
  for (int i = 0; i < 256; i++) bytes[i] = 0x55;
  return bytes[id(0)];
}

static void lifetimes(void) {
  struct point *kept = 0;
  char *text = 0;
  if ((kept = &(struct point){id(1), id(2)})->x == 1 && use_stack()) CHECK(kept->y == 2);
  switch ((kept = &(struct point){id(3), id(4)})->x) {
  case 3:
    CHECK(use_stack() && kept->y == 4);
  }
  if (strcmp(text = (char[]){'a', id(0)}, "a") == 0) CHECK(use_stack() && text[0] == 'a');
  CHECK(strcmp(name_of(id(1)).text, "b") == 0);
  if (id(8) > (int)sizeof(enum {DECLARED_HERE = 5})) CHECK(id(5) == DECLARED_HERE);
}

void never_defined(void);

static void folded_by_the_compiler(int variable) {
  int moved;
  if (sizeof(struct point) == 1 && variable > 0) never_defined();
  if (__builtin_types_compatible_p(int, long) ? variable < 3 : 0) never_defined();
  CHECK(__builtin_constant_p(1 < 2 && 3 > 2) && !__builtin_constant_p(id(1) < 2));
  CHECK(__builtin_choose_expr(sizeof(struct point) > 4 || 0, variable == 7, (void)0));
  CHECK(_Generic(variable < 3, int : variable > 3, default : 0));
  CHECK(__builtin_object_size(variable > 0 ? &moved : &moved, 0) >= sizeof moved);
  _Static_assert(1 < 2 && sizeof(variable < 2) == sizeof(int), "still constant");
  __asm__("" : "=r"(moved) : "0"(variable < 9 ? 1 : 2), "i"(3 > 2 ? 4 : 5));
  CHECK(moved == 1);
  __typeof__(variable++ < 1 ? 1L : 2) wide = 0;
  CHECK(sizeof wide == sizeof(long) && variable == 7);
  int lengths[variable > 5 ? variable : 1];
  CHECK(sizeof lengths == 7 * sizeof(int));
}

static int interpret(const char *code) {
  static void *const steps[] = {&&increment, &&twice, &&stop};
  int value = 0;
  goto *steps[*code++ - '0'];
increment:
  __attribute__((unused));
  value++;
  goto *steps[*code++ - '0'];
twice:
  value *= 2;
  goto *steps[*code++ - '0'];
stop:
  return value;
}

inline int c99_inline(int value) { return value > 0 ? value : -value; }
extern int c99_inline(int);
extern inline __attribute__((gnu_inline, always_inline)) int gnu_inline(int value) { return value > 1 && value < 5; }
__attribute__((const, noinline)) static int constant_function(int value) { return value < 3 ? 1 : 2; }
__attribute__((pure, noinline)) static int pure_function(const int *value) { return *value == 4; }

typedef int Lanes __attribute__((vector_size(16)));
typedef unsigned Byte __attribute__((mode(QI)));
static Lanes less(Lanes left, Lanes right) { return left < right; }
static double complex doubled(double complex value) { return value == 0 ? 1 : value * 2; }
static __int128 shifted(__int128 value) { return value > 0 ? value << 64 : 0; }
static long double third(long double value) { return value / 3; }
static bool is_set(const void *pointer) { return pointer; }
static Byte low_byte(int value) { return value; }

static void unusual_values(void) {
  Lanes mask = less((Lanes){1, 5, id(2), 7}, (Lanes){2, 2, 3, 3});
  _Atomic int shared = id(3);
  struct {
    unsigned long wide : 40;
  } bits = {id(1)};
  CHECK(mask[0] == -1 && mask[1] == 0 && (mask == mask)[2] == -1);
  CHECK(doubled(id(1) * I) == 2 * I && __real__ doubled(id(0)) > 0.5);
  CHECK(shifted(id(1)) > 0xffffffffffffffffUL && (shifted(id(1)) ?: 0) >> 64 == 1);
  CHECK(third(id(1)) != (double)third(id(1)));
  CHECK(is_set(&mask) == true && low_byte(id(257)) == 1);
  CHECK(shared++ == 3 && atomic_load(&shared) == 4 && atomic_fetch_add(&shared, 1) < 5);
  CHECK(bits.wide < 0x10000000000UL && isless(id(1) * 1.0, 2.0));
  CHECK(signbit((-0.0 * id(1) ?: -0.0)));
}

static int cleaned;
static void clean(int *value) { cleaned += *value; }
static void nothing(void) {}

static void returns_void(int early) {
  __attribute__((cleanup(clean))) int guard = 1;
  if (early) return nothing();
}

static int statement_expressions(int value) {
  __label__ done;
  for (int i = 0; i < 3; i++) {
    value += ({
      if (value > 100) return -1;
      if (i == 1) continue;
      i < 2 ? 1 : 10;
    });
  }
  if (value > 0) {
    __label__ inner;
    goto inner;
  inner:
    goto done;
  }
  value = 0;
done:
  return value ?: 5;
}

static int classify(int value) {
  int result = 0;
  switch (value) {
    int unreached;
  case 0 ... 9:
    result++;
    __attribute__((fallthrough));
  case 'a':
  case 'b':
    unreached = 10;
    result += unreached;
  }
  return result;
}

static int pragmas(int count) {
  int total = 0;
  if (count > 0)
#pragma GCC unroll 4
    for (int i = 0; i < count && total < 50; i++) total += i;
  if (count > 1) {
#pragma STDC FP_CONTRACT OFF
    total++;
  }
  return total;
}

static int turn;
static const char *next_word(void) { return turn++ ? "b" : "a"; }
__attribute__((noinline)) static int compare(const char *left, const char *right) { return *left - *right; }

static void argument_order(void) {
  int plain = compare(next_word(), next_word());
  turn = 0;
  CHECK((strcmp(next_word(), next_word()) < 0) == (plain < 0));
}

/* A resolver runs before constructors and sanitizers are ready. */
#ifndef SANITIZED
static int chosen(int value) { return value + 1; }
static int (*resolve(void))(int) { return laundry == 0 && id(1) > 0 ? chosen : 0; }
int indirect(int) __attribute__((ifunc("resolve")));
#else
static int indirect(int value) { return value + 1; }
#endif

static int constructed;
__attribute__((constructor)) static void construct(void) { constructed = id(1) > 0; }
__attribute__((destructor)) static void destruct(void) {
  if (constructed == 1) puts("ok");
}

#ifdef __x86_64__
__attribute__((naked, noinline)) static int naked(void) { __asm__("mov $7, %eax; ret"); }
__attribute__((target("sse4.2"))) static int targeted(int value) { return value > 3 && c99_inline(value) < 9; }

static long process_id(long number) {
  register long result __asm__("rax") = number;
  register long unused __asm__("r10") = number > 0;
  __asm__ volatile("syscall" : "+r"(result) : "r"(unused) : "rcx", "r11", "memory");
  return result;
}

static int jumps_from_assembly(int value) {
  __asm__ goto("test %0, %0; jnz %l1" : : "r"(value) : "cc" : taken);
  return 0;
taken:
  return 1;
}

/* A leaf function may keep its variables below the stack pointer. */
__attribute__((noinline)) static int in_red_zone(int value) {
  volatile int slots[16];
  for (int i = 0; i < 16; i++) slots[i] = i;
  return value > 2 && slots[15] == 15 && slots[0] == 0 && slots[9] == 9;
}

static void machine_specific(void) {
  CHECK(naked() == 7 && targeted(id(4)) && process_id(id(39)) > 0);
  CHECK(jumps_from_assembly(id(1)) && !jumps_from_assembly(id(0)) && in_red_zone(id(3)));
}
#else
static void machine_specific(void) {}
#endif

int main(void) {
  int four = id(4);
  lifetimes();
  folded_by_the_compiler(id(7));
  CHECK(interpret("00112") == 8);
  CHECK(c99_inline(id(-2)) == 2 && gnu_inline(id(2)));
  CHECK(constant_function(four) + constant_function(four) == 4 && pure_function(&four));
  unusual_values();
  returns_void(id(0));
  returns_void(id(1));
  CHECK(cleaned == 2);
  CHECK(statement_expressions(id(1)) == 12 && statement_expressions(id(200)) == -1);
  CHECK(statement_expressions(id(-50)) == 5);
  CHECK(classify(id(5)) == 11 && classify(id('b')) == 10 && classify(id(50)) == 0);
  CHECK(pragmas(id(4)) == 7);
  argument_order();
  CHECK(indirect(id(1)) == 2);
  machine_specific();
}
