#pragma once

#include <array>
#include <map>
#include <vector>

#include "lanes/cuts.hpp"
#include "lanes/updater.hpp"

namespace qvoter::lanes {

/// Any table of rates, with a variant for each lane.
///
/// As a share of the largest, a rate is a binary fraction. A step draws one of its digits with
/// that digit's weight, and flips the lanes in which the digit is 1. A tree of choices on a lane's
/// own opinion and its counts of up neighbours selects the entry, and skips what is constant.
///
/// Lanes of one variant would then all move alike. So the three leading digits are dealt out over
/// eight slots, which neighbouring lanes take in different orders.
class CompiledTable {
 public:
  explicit CompiledTable(const Setup& setup);

  /// The largest rate.
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] const Cuts& digits() const { return digits_; }
  /// Whether a class has a type in any lane, and that type ever flips. The index is that of
  /// `type_masks`.
  [[nodiscard]] bool is_active(std::size_t index) const { return is_active_[index] != 0; }
  [[nodiscard]] std::uint32_t tree(std::size_t type, Node node) const {
    return trees_of_[type][trees_of_[type].size() > 1 ? node : 0];
  }
  [[nodiscard]] Forest forest();

 private:
  /// One rate in every lane, in units of 2^-32 of the bound.
  using Column = std::vector<std::uint64_t>;

  void add_tree(const Rule& rule, const std::vector<Run>& runs, const PerLayer& sizes,
                bool counts_itself);
  Operand choose(const Operand* leaves, std::size_t count, std::size_t plane, std::size_t planes);
  Operand add_choice(Operand if_clear, Operand if_set, std::size_t plane);
  void write_digits();

  std::size_t layers_;
  double bound_ = 0;
  Cuts digits_{{}};
  std::vector<std::uint64_t> type_masks_;
  std::vector<std::uint8_t> is_active_;
  /// [type, node], or for a type with one tree just that.
  std::vector<std::vector<std::uint32_t>> trees_of_;
  std::vector<Tree> trees_;
  std::vector<Choice> choices_;
  std::vector<std::uint32_t> leaves_;
  /// Those of the tree that is being built.
  std::map<std::array<std::uint32_t, 3>, Operand> known_choices_;
  std::map<Column, std::uint32_t> columns_;
  std::size_t column_count_ = 0;
  detail::Buffer<std::uint64_t> digit_masks_;
  detail::Buffer<std::uint64_t> scratch_;
};

}  // namespace qvoter::lanes
