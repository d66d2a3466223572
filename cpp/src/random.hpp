#pragma once

#include <array>
#include <cstdint>
#include <utility>

namespace qvoter {

/// Each purpose has its own stream, so that drawing more for one never shifts another.
enum class Stream : std::uint8_t {
  graph,
  degrees,
  start,
  clock,
  clock_split,
  events,
  identity,
  panels,
  levels,
  coins,
  passages,
  own_digits,
  shared_digits,
};

/// A draw scaled to [0, bound), and the bits left over: a second, nearly independent draw.
struct Scaled {
  std::uint64_t index;
  std::uint64_t rest;
};

inline Scaled scale(std::uint64_t draw, std::uint64_t bound) {
  const __uint128_t product = static_cast<__uint128_t>(draw) * bound;
  return {static_cast<std::uint64_t>(product >> 64), static_cast<std::uint64_t>(product)};
}

/// One step of Blackman and Vigna's xoshiro256++, on a word or on a vector of words.
template <class Word>
[[gnu::always_inline]] inline Word xoshiro_step(Word& s0, Word& s1, Word& s2, Word& s3) {
  const Word sum = s0 + s3;
  const Word result = ((sum << 23) | (sum >> 41)) + s0;
  const Word shifted = s1 << 17;
  s2 = s2 ^ s0;
  s3 = s3 ^ s1;
  s1 = s1 ^ s2;
  s0 = s0 ^ s3;
  s2 = s2 ^ shifted;
  s3 = (s3 << 45) | (s3 >> 19);
  return result;
}

/// The standard library's distributions differ between vendors, so these are spelled out.
class Random {
 public:
  Random(std::uint64_t seed, Stream stream);

  std::uint64_t next() { return xoshiro_step(state_[0], state_[1], state_[2], state_[3]); }
  std::uint32_t below(std::uint64_t bound) {
    return static_cast<std::uint32_t>(scale(next(), bound).index);
  }
  /// In the open interval (0, 1).
  double uniform() { return (static_cast<double>(next() >> 12) + 0.5) * 0x1p-52; }
  double exponential();
  /// The sum of `shape` exponentials, for a shape of at least 1.
  double gamma(double shape);
  std::uint64_t poisson(double mean);
  std::uint64_t binomial(std::uint64_t trials, double probability);

 private:
  std::uint64_t heads(std::uint64_t tosses);

  std::array<std::uint64_t, 4> state_{};
};

}  // namespace qvoter
