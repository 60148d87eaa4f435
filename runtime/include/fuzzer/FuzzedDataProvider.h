/* Splits an input into values, for compilers that do not come with this class. It gives the same values for the same
 * bytes as clang's, so corpora carry over: runs of bytes are taken from the front, and numbers from the back. */
#if !defined(BUNNY_FUZZED_DATA_PROVIDER_H) && !defined(LLVM_FUZZER_FUZZED_DATA_PROVIDER_H_)
#define BUNNY_FUZZED_DATA_PROVIDER_H

/* Harnesses count on getting all of these from here. */
#include <algorithm>
#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

class FuzzedDataProvider {
public:
  FuzzedDataProvider(const uint8_t *data, size_t size) : front_(data), back_(data + size) {}
  FuzzedDataProvider(const FuzzedDataProvider &) = delete;
  FuzzedDataProvider &operator=(const FuzzedDataProvider &) = delete;

  size_t remaining_bytes() const { return static_cast<size_t>(back_ - front_); }

  size_t ConsumeData(void *destination, size_t wanted) {
    const size_t count = Available(wanted);
    if (count > 0) std::memcpy(destination, front_, count);
    front_ += count;
    return count;
  }

  template <typename Byte> std::vector<Byte> ConsumeBytes(size_t wanted) { return TakeVector<Byte>(wanted, 0); }

  template <typename Byte> std::vector<Byte> ConsumeRemainingBytes() { return ConsumeBytes<Byte>(remaining_bytes()); }

  template <typename Byte> std::vector<Byte> ConsumeBytesWithTerminator(size_t wanted, Byte terminator = 0) {
    std::vector<Byte> bytes = TakeVector<Byte>(wanted, 1);
    bytes.back() = terminator;
    return bytes;
  }

  std::string ConsumeBytesAsString(size_t wanted) {
    const uint8_t *start = front_;
    front_ += Available(wanted);
    return std::string(start, front_);
  }

  std::string ConsumeRemainingBytesAsString() { return ConsumeBytesAsString(remaining_bytes()); }

  /* Two backslashes stand for one. A backslash and any other byte end the string. */
  std::string ConsumeRandomLengthString(size_t longest = SIZE_MAX) {
    std::string text;
    while (text.size() < longest && front_ != back_) {
      const uint8_t byte = *front_++;
      if (byte == '\\' && front_ != back_ && *front_++ != '\\') break;
      text.push_back(static_cast<char>(byte));
    }
    text.shrink_to_fit();
    return text;
  }

  /* Takes as many bytes as the width of the range needs. With none left, it gives `least`. */
  template <typename Integer> Integer ConsumeIntegralInRange(Integer least, Integer most) {
    static_assert(std::is_integral<Integer>::value && sizeof(Integer) <= 8, "use an integer type of up to 64 bits");
    if (least > most) std::abort();
    const uint64_t width = static_cast<uint64_t>(most) - static_cast<uint64_t>(least);
    uint64_t step = 0;
    for (uint64_t rest = width; rest != 0 && front_ != back_; rest >>= 8) step = step << 8 | *--back_;
    return static_cast<Integer>(static_cast<uint64_t>(least) + (width == UINT64_MAX ? step : step % (width + 1)));
  }

  template <typename Integer> Integer ConsumeIntegral() {
    return ConsumeIntegralInRange(std::numeric_limits<Integer>::min(), std::numeric_limits<Integer>::max());
  }

  bool ConsumeBool() { return ConsumeIntegral<uint8_t>() % 2 != 0; }

  /* The enumeration starts at zero, and calls its last value kMaxValue too. */
  template <typename Enum> Enum ConsumeEnum() {
    static_assert(std::is_enum<Enum>::value, "use an enumeration");
    return static_cast<Enum>(ConsumeIntegralInRange<uint32_t>(0, static_cast<uint32_t>(Enum::kMaxValue)));
  }

  /* From 0 to 1, both included. */
  template <typename Real> Real ConsumeProbability() {
    static_assert(std::is_floating_point<Real>::value, "use a floating type");
    typedef typename std::conditional<(sizeof(Real) > 4), uint64_t, uint32_t>::type Bits;
    return static_cast<Real>(ConsumeIntegral<Bits>()) / static_cast<Real>(std::numeric_limits<Bits>::max());
  }

  template <typename Real> Real ConsumeFloatingPointInRange(Real least, Real most) {
    if (least > most) std::abort();
    const bool is_too_wide = least < 0 && most > 0 && most > least + std::numeric_limits<Real>::max();
    if (!is_too_wide) return least + (most - least) * ConsumeProbability<Real>();
    /* The width itself would overflow, so one of the halves is chosen first. */
    const Real half = static_cast<Real>(most / 2.0 - least / 2.0);
    const Real start = ConsumeBool() ? least + half : least;
    return start + half * ConsumeProbability<Real>();
  }

  template <typename Real> Real ConsumeFloatingPoint() {
    return ConsumeFloatingPointInRange(std::numeric_limits<Real>::lowest(), std::numeric_limits<Real>::max());
  }

  template <typename Value, size_t count> Value PickValueInArray(const Value (&values)[count]) {
    return values[PickIndex(count)];
  }

  template <typename Value, size_t count> Value PickValueInArray(const std::array<Value, count> &values) {
    return values[PickIndex(count)];
  }

  template <typename Value> Value PickValueInArray(std::initializer_list<const Value> values) {
    return values.begin()[PickIndex(values.size())];
  }

private:
  size_t Available(size_t wanted) const { return std::min(wanted, remaining_bytes()); }

  size_t PickIndex(size_t count) {
    if (count == 0) std::abort();
    return ConsumeIntegralInRange<size_t>(0, count - 1);
  }

  /* Of exactly its final size, so that a sanitizer sees a read past its end. */
  template <typename Byte> std::vector<Byte> TakeVector(size_t wanted, size_t spare) {
    static_assert(sizeof(Byte) == 1, "use a type of one byte");
    std::vector<Byte> bytes(Available(wanted) + spare);
    ConsumeData(bytes.data(), bytes.size() - spare);
    return bytes;
  }

  const uint8_t *front_;
  const uint8_t *back_;
};

#endif
