/* Two threads bump the same counters, which is no race of the program's. */
#include <pthread.h>

#include "check.h"

static void *work(void *result) {
  for (int i = 0; i < 1000; i++) *(int *)result += i % 3 == 0 ? 1 : 0;
  return 0;
}

int main(void) {
  int results[2] = {id(0), id(0)};
  pthread_t other;
  pthread_create(&other, 0, work, &results[0]);
  work(&results[1]);
  pthread_join(other, 0);
  CHECK(results[0] == 334 && results[1] == 334);
  puts("ok");
}
