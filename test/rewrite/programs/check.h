/* The programs here check themselves, and print "ok" last. Values come through `id`, so that none is folded away. */
#include <stdio.h>

#define CHECK(condition) ((condition) ? (void)0 : (void)printf("line %d: %s\n", __LINE__, #condition))

static volatile int laundry;

static int id(int value) {
  laundry = value;
  return laundry;
}
