// Prints what a FuzzedDataProvider makes of many inputs, for comparing one implementation with another.
#include PROVIDER
#include <cstdio>
#include <random>

enum class Colour { red, green, blue, kMaxValue = blue };

template <typename Bytes> static void print_bytes(const Bytes &bytes) {
  for (auto byte : bytes) std::printf("%02x", static_cast<unsigned char>(byte));
}

template <typename Integer> static void print_integers(FuzzedDataProvider &provider, std::mt19937_64 &random) {
  const Integer one = static_cast<Integer>(random() >> random() % 64),
                other = static_cast<Integer>(random() >> random() % 64);
  std::printf("%llx ", static_cast<unsigned long long>(provider.ConsumeIntegral<Integer>()));
  std::printf("%llx", static_cast<unsigned long long>(
                          provider.ConsumeIntegralInRange(std::min(one, other), std::max(one, other))));
}

template <typename Real> static void print_reals(FuzzedDataProvider &provider, Real width) {
  std::printf("%a ", static_cast<double>(provider.ConsumeFloatingPoint<Real>()));
  std::printf("%a ", static_cast<double>(provider.ConsumeFloatingPointInRange<Real>(-3, width)));
  std::printf("%a", static_cast<double>(provider.ConsumeProbability<Real>()));
}

static void print_one(FuzzedDataProvider &provider, std::mt19937_64 &random) {
  const size_t size = random() % 12;
  const int primes[] = {2, 3, 5, 7, 11};
  char buffer[12] = {};
  switch (random() % 19) {
  case 0:
    return print_bytes(provider.ConsumeBytes<uint8_t>(size));
  case 1:
    return print_bytes(provider.ConsumeBytesWithTerminator<char>(size, 'z'));
  case 2:
    return print_bytes(provider.ConsumeBytesAsString(size));
  case 3:
    return print_bytes(provider.ConsumeRandomLengthString(size));
  case 4:
    return print_bytes(provider.ConsumeRandomLengthString());
  case 5:
    return size ? print_bytes(provider.ConsumeBytesWithTerminator<uint8_t>(size))
                : print_bytes(provider.ConsumeRemainingBytes<char>());
  case 6:
    return size ? print_integers<int8_t>(provider, random) : print_bytes(provider.ConsumeRemainingBytesAsString());
  case 7:
    return print_integers<uint16_t>(provider, random);
  case 8:
    return print_integers<int32_t>(provider, random);
  case 9:
    return print_integers<int64_t>(provider, random);
  case 10:
    return print_integers<uint64_t>(provider, random);
  case 11:
    return print_reals<float>(provider, static_cast<float>(size));
  case 12:
    return print_reals<double>(provider, static_cast<double>(size));
  case 13:
    return void(std::printf("%d", provider.ConsumeBool()));
  case 14:
    return void(std::printf("%d", static_cast<int>(provider.ConsumeEnum<Colour>())));
  case 15:
    return void(std::printf("%d", provider.PickValueInArray(primes)));
  case 16:
    return void(std::printf("%d", provider.PickValueInArray(std::array<int, 3>{{4, 8, 9}})));
  case 17:
    return void(std::printf("%d", provider.PickValueInArray({1, 10, 100})));
  default:
    std::printf("%zu ", provider.ConsumeData(buffer, size));
    print_bytes(buffer);
  }
}

int main() {
  std::mt19937_64 random(1);
  for (int round = 0; round < 3000; round++) {
    std::vector<uint8_t> input(random() % 100);
    for (uint8_t &byte : input) byte = static_cast<uint8_t>(random() % 5 ? random() : '\\');
    FuzzedDataProvider provider(input.data(), input.size());
    for (int call = 0; call < 12; call++) {
      print_one(provider, random);
      std::printf(" %zu\n", provider.remaining_bytes());
    }
  }
}
