#pragma once

#include <cstddef>
#include <cstdint>

// Included by kernel.cpp alone, once for each build. The namespace is the build's own, so that
// the linker never swaps one instruction set's copy of a function for another's.
namespace qvoter::lanes::QVOTER_BUILD {

/// How many words of a state array belong to each node.
inline constexpr std::size_t kNodeWords = QVOTER_WORDS;

/// One bit for each lane. The compiler splits a vector over as many registers as it takes. That
/// compiles several times as fast as a class with an array of registers.
#if QVOTER_WORDS == 1
using Bits = std::uint64_t;
#else
using Bits [[gnu::vector_size(8 * QVOTER_WORDS)]] = std::uint64_t;
#endif

inline Bits spread(std::uint64_t word) { return Bits{} | word; }

inline Bits load(const std::uint64_t* words) {
  Bits bits;
  __builtin_memcpy(&bits, words, sizeof bits);
  return bits;
}

inline void store(std::uint64_t* words, Bits bits) { __builtin_memcpy(words, &bits, sizeof bits); }

constexpr std::size_t bit_width(std::size_t value) {
  std::size_t width = 0;
  for (; value > 0; value /= 2) ++width;
  return width;
}

/// A number of up to Max in every lane, least significant plane first.
template <std::size_t Max>
struct Number {
  static constexpr std::size_t kPlanes = bit_width(Max);
  Bits planes[kPlanes > 0 ? kPlanes : 1];
};

/// Leaves the low bit of sum + addend + carry in `sum`, and the high bit in `carry`.
inline void full_add(Bits& sum, const Bits& addend, Bits& carry) {
  const Bits differ = sum ^ addend;
  const Bits both = sum & addend;
  sum = differ ^ carry;
  carry = both | (differ & carry);
}

inline void half_add(Bits& sum, Bits& carry) {
  const Bits both = sum & carry;
  sum = sum ^ carry;
  carry = both;
}

/// How many of input(first) to input(first + Count - 1) are set, in each lane.
template <std::size_t Count, class Input>
[[gnu::always_inline]] inline Number<Count> count_set(const Input& input, std::size_t first) {
  Number<Count> total{};
  if constexpr (Count > 0) {
    constexpr std::size_t kLowPlanes = Number<Count>::kPlanes - 1;
    constexpr std::size_t kLeft = (std::size_t{1} << kLowPlanes) - 1;
    const auto left = count_set<kLeft>(input, first);
    const auto right = count_set<Count - 1 - kLeft>(input, first + kLeft);
    Bits carry = input(first + Count - 1);
#pragma GCC unroll 8
    for (std::size_t plane = 0; plane != kLowPlanes; ++plane) {
      total.planes[plane] = left.planes[plane];
      if (plane < bit_width(Count - 1 - kLeft)) {
        full_add(total.planes[plane], right.planes[plane], carry);
      } else {
        half_add(total.planes[plane], carry);
      }
    }
    total.planes[kLowPlanes] = carry;
  }
  return total;
}

template <std::size_t Max, std::size_t Small>
[[gnu::always_inline]] inline void add(Number<Max>& total, const Number<Small>& addend) {
  Bits carry{};
#pragma GCC unroll 32
  for (std::size_t plane = 0; plane < Number<Max>::kPlanes; ++plane) {
    if (plane < Number<Small>::kPlanes) {
      full_add(total.planes[plane], addend.planes[plane], carry);
    } else {
      half_add(total.planes[plane], carry);
    }
  }
}

/// count_set for a count that is known only at run time, and is at most Max.
template <std::size_t Max, class Input>
[[gnu::always_inline]] inline Number<Max> count_any(const Input& input, std::size_t first,
                                                    std::size_t count) {
  Number<Max> total{};
  const std::size_t end = first + count;
  for (; first + 15 <= end; first += 15) add(total, count_set<15>(input, first));
  for (; first + 3 <= end; first += 3) add(total, count_set<3>(input, first));
  for (; first < end; ++first) add(total, count_set<1>(input, first));
  return total;
}

}  // namespace qvoter::lanes::QVOTER_BUILD
