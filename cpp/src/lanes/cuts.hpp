#pragma once

#include <cstdint>
#include <vector>

namespace qvoter::lanes {

/// Some probabilities cut [0, 1) into intervals. This finds, without a branch, an interval with
/// the chance of a uniform u lying in it, and so decides `u < probability` for all of them at once.
/// Probabilities are rounded to multiples of 2^-32.
class Cuts {
 public:
  explicit Cuts(const std::vector<double>& probabilities);

  [[nodiscard]] std::size_t size() const { return starts_.size(); }
  [[nodiscard]] bool is_below(std::size_t interval, double probability) const;

  /// Walker's alias method, exact in integers.
  [[nodiscard]] std::uint16_t pick(std::uint32_t draw) const {
    const Column& column = columns_[draw >> shift_];
    return column.intervals[draw >= column.split ? 1 : 0];
  }

 private:
  struct Column {
    std::uint32_t split;
    std::uint16_t intervals[2];
  };

  std::vector<std::uint64_t> starts_;
  std::vector<Column> columns_;
  int shift_ = 31;
};

}  // namespace qvoter::lanes
