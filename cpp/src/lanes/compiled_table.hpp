#pragma once

#include <map>
#include <vector>

#include "lanes/lane_rule.hpp"

namespace qvoter::lanes {

/// Any table of rates, with a variant for each lane.
///
/// As a share of the largest, a rate is a binary fraction. A step draws one of its digits with
/// that digit's weight, and flips the lanes in which the digit is 1. A tree of choices on a lane's
/// own opinion and its count of up neighbours selects the entry, and skips what is constant.
///
/// Lanes of one variant would then all move alike. So the three leading digits are dealt out over
/// eight slots, which neighbouring lanes take in different orders.
class CompiledTable final : public LaneRule {
 public:
  CompiledTable(const Graph& graph, const Rule& rule, const std::vector<Run>& runs);

  [[nodiscard]] double attempt_rate() const override { return bound_; }
  [[nodiscard]] const Cuts& masks() const override { return digits_; }
  [[nodiscard]] const Cuts& levels() const override { return one_level_; }
  [[nodiscard]] std::uint16_t first_circuit(Node sample_size) const override {
    return tree_of_size_[sample_size];
  }
  void update(const Kernel& kernel, std::uint64_t* state, const Step* steps, std::size_t count,
              std::uint64_t* coins, bool prefetch) override;

 private:
  /// One rate in every lane, in units of 2^-32 of the bound.
  using Column = std::vector<std::uint64_t>;

  void add_tree(const Rule& rule, const std::vector<Run>& runs, Node size, bool counts_itself);
  Operand choose(const std::vector<Operand>& leaves, std::size_t first, std::size_t planes);
  Operand add_choice(Operand if_clear, Operand if_set, std::size_t plane);
  void write_digits();

  double bound_ = 0;
  Cuts digits_{{}};
  Cuts one_level_{{}};
  std::map<Column, std::uint32_t> columns_;
  std::size_t column_count_ = 0;
  std::vector<std::uint16_t> tree_of_size_;
  std::vector<Tree> trees_;
  std::vector<Choice> choices_;
  detail::Buffer<std::uint64_t> digit_masks_;
  detail::Buffer<std::uint64_t> scratch_;
};

}  // namespace qvoter::lanes
