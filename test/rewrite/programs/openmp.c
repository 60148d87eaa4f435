/* OpenMP dictates the form of the statement after each of its pragmas. */
#include "check.h"

int main(void) {
  int count = id(8), total = 0, larger = 0;
#pragma omp parallel for reduction(+ : total)
  for (int i = 0; i < count; i++) total += i > 3 ? 1 : 0;
#pragma omp parallel for collapse(2) default(none) shared(count) reduction(+ : total)
  for (int i = 0; i < count; i++)
    for (int j = 0; j < count; j++) total += i == j;
#pragma omp parallel num_threads(2)
  {
    if (count > 0)
#pragma omp atomic
      larger += count > 4 && count < 9;
#pragma omp sections
    {
#pragma omp section
      if (count == 8) total++;
    }
  }
  CHECK(total == 13 && larger > 0);
  puts("ok");
}
