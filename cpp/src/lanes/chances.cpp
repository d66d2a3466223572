#include "lanes/chances.hpp"

#include <algorithm>
#include <cmath>

namespace qvoter::lanes {
namespace {

constexpr std::size_t kSteeredOwnDigits = 4;
constexpr double kMaxCorrelation = 1.0 / 800;
constexpr std::uint64_t kCertain = std::uint64_t{1} << (kChanceDigits - 1);

/// Between the draws of two lanes.
double correlation(double probability, std::size_t own_digits) {
  const double scaled = std::ldexp(probability, static_cast<int>(own_digits));
  const double rest = scaled - std::floor(scaled);
  if (rest == 0) return 0;
  return std::ldexp(rest * (1 - rest), -2 * static_cast<int>(own_digits)) /
         (probability * (1 - probability));
}

/// Bit j of row i changes places with bit i of row j.
void transpose(std::array<std::uint64_t, 64>& rows) {
  std::uint64_t mask = 0xFFFFFFFF;
  for (std::size_t span = 32; span > 0; span /= 2, mask ^= mask << span) {
    for (std::size_t i = 0; i < 64; i = (i + span + 1) & ~span) {
      const std::uint64_t moved = ((rows[i] >> span) ^ rows[i + span]) & mask;
      rows[i] ^= moved << span, rows[i + span] ^= moved;
    }
  }
}

}  // namespace

Chances::Chances(std::size_t columns, std::size_t most_own_digits, bool steered, std::uint64_t seed)
    : own_digits_(steered ? kSteeredOwnDigits : 1),
      most_own_digits_(most_own_digits),
      is_steered_(steered),
      digits_(columns * kChanceDigits * kWords),
      shared_(seed, Stream::shared_digits) {
  Random random(seed, Stream::own_digits);
  for (std::uint64_t& word : coins_) word = random.next();
}

void Chances::set(std::size_t column, const double* probabilities) {
  for (std::size_t lane = 0; lane < kLanes && !is_steered_; ++lane) {
    while (own_digits_ < most_own_digits_ &&
           correlation(probabilities[lane], own_digits_) > kMaxCorrelation) {
      ++own_digits_;
    }
  }
  for (std::size_t word = 0; word < kWords; ++word) {
    std::array<std::uint64_t, 64> rows{};
    for (std::size_t i = 0; i < 64; ++i) {
      const auto units =
          static_cast<std::uint64_t>(probabilities[64 * word + i] * (2.0 * kCertain) + 1) / 2;
      // 1 is written as 0.111..., and the last digit stands for all that would follow.
      rows[i] = units >= kCertain ? ~std::uint64_t{0} : 2 * units;
    }
    transpose(rows);
    for (std::size_t digit = 0; digit < kChanceDigits; ++digit) {
      digits_[(column * kChanceDigits + digit) * kWords + word] = rows[kChanceDigits - 1 - digit];
    }
  }
}

void Chances::draw(const Kernel& kernel, Draw* draws, std::size_t count, std::uint64_t* out) {
  Random random = shared_;
  const std::uint64_t last = std::uint64_t{1} << (kChanceDigits - 1 - own_digits_);
  for (std::size_t i = 0; i < count; ++i) {
    draws[i].shared_digit = own_digits_ + __builtin_ctzll(random.next() | last);
  }
  shared_ = random;
  kernel.draw(digits_.data(), own_digits_, draws, count, coins_.data(), out);
}

}  // namespace qvoter::lanes
