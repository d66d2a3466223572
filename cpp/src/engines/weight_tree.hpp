#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "archive.hpp"

namespace qvoter {

/// Picks an item in proportion to its weight. Integer sums never drift, so a frozen state has a
/// total of exactly zero; the wide, shallow tree suits many updates for each pick.
class WeightTree {
 public:
  explicit WeightTree(std::size_t items) {
    std::size_t size = 0;
    do {
      const std::size_t groups = (items + kFanOut - 1) / kFanOut;
      level_starts_.push_back(size);
      size += groups * kFanOut;
      items = groups;
    } while (items > 1);
    sums_.resize(size);
  }

  /// To subtract, add the two's complement.
  void add(std::size_t item, std::uint64_t weight) {
    total_ += weight;
    for (const std::size_t start : level_starts_) {
      sums_[start + item] += weight;
      item /= kFanOut;
    }
  }

  [[nodiscard]] std::uint64_t total() const { return total_; }

  /// The item that covers `position` < total().
  [[nodiscard]] std::size_t find(std::uint64_t position) const {
    std::size_t item = 0;
    for (auto start = level_starts_.rbegin(); start != level_starts_.rend(); ++start) {
      const std::uint64_t* level = &sums_[*start];
      for (item *= kFanOut; position >= level[item]; ++item) position -= level[item];
    }
    return item;
  }

  void transfer(Archive& archive) { archive(sums_, total_); }

 private:
  static constexpr std::size_t kFanOut = 32;

  std::vector<std::size_t> level_starts_;
  std::vector<std::uint64_t> sums_;
  std::uint64_t total_ = 0;
};

}  // namespace qvoter
