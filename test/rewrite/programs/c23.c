/* C23, and clang's extensions. */
#include "check.h"

/* clang-format off */
enum size : unsigned char { SMALL = 1, LARGE = 0b1111'0000 };
constexpr int LIMIT = 1'000;
static_assert(LIMIT > 5 && true);
thread_local alignas(16) int calls;

[[nodiscard]] static bool is_large(enum size size, int, [[maybe_unused]] typeof_unqual(const int) spare) {
  return size == LARGE;
}

static int *nothing() { return nullptr; }

static int count_down(int left, int total) {
  if (left == 0) return total;
  [[clang::musttail]] return count_down(left - 1, total + 1);
}

static int labels(int value) {
  switch (value) {
  case LIMIT > 5 ? 1 : 2:
    int doubled = value * 2;
    value = doubled;
    [[fallthrough]];
  case 3:
    value++;
  default:
  }
  if (value > 0) [[clang::likely]] { goto end; }
  value = 0;
end:
  return value;
}

typedef int Lanes __attribute__((ext_vector_type(4)));
__attribute__((overloadable)) static int kind(int value) { return value > 0; }
__attribute__((overloadable)) static int kind(double value) { return value > 0 ? 2 : 0; }

int main() {
  auto inferred = id(3) < 4 ? 1.5 : 0;
  unsigned _BitInt(70) wide = id(1);
  struct { int a; } empty = {};
  Lanes lanes = {id(1), 0, 0, 0};
  CHECK(is_large(id(0xf0), 0, 0) && nothing() == nullptr && inferred > 1 && alignof(int) == 4);
  CHECK(wide << 69 > 1uwb && empty.a == 0 && u8'a' == id('a') && calls == 0);
  CHECK(count_down(id(3'000'000), 0) == 3'000'000);
  CHECK(labels(id(1)) == 3 && labels(id(9)) == 9);
  CHECK((lanes && lanes).x == -1 && (!lanes).y == -1 && kind(id(1)) == 1 && kind(1.0 * id(1)) == 2);
  puts("ok");
}
