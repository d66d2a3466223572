#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "archive.hpp"
#include "lanes/kernel.hpp"
#include "qvoter/buffer.hpp"
#include "random.hpp"

namespace qvoter::lanes {

/// Columns of probabilities, one in every lane, and independent draws with them.
///
/// A probability is a binary fraction, and a draw is its digit i with the chance 2^-(i + 1). Each
/// lane chooses among the leading digits by coins of its own. If it takes none, it takes a later
/// one that all lanes share. So a lane is exact, and with d own digits two lanes are correlated by
/// at most 2^-d.
class Chances {
 public:
  /// Without `steered`, so many own digits are taken that the first values are hardly correlated.
  Chances(std::size_t columns, std::size_t most_own_digits, bool steered, std::uint64_t seed);

  /// `probabilities` has kLanes entries.
  void set(std::size_t column, const double* probabilities);
  /// Writes kWords words for each column of each draw, after choosing its `shared_digit`.
  void draw(const Kernel& kernel, Draw* draws, std::size_t count, std::uint64_t* out);
  void transfer(Archive& archive) { archive(coins_, shared_); }

 private:
  std::size_t own_digits_;
  std::size_t most_own_digits_;
  bool is_steered_;
  detail::Buffer<std::uint64_t> digits_;
  std::array<std::uint64_t, 4 * kWords> coins_{};
  Random shared_;
};

}  // namespace qvoter::lanes
