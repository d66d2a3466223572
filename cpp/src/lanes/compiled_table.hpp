#pragma once

#include <array>
#include <map>
#include <vector>

#include "lanes/chances.hpp"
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
/// eight slots, which neighbouring lanes take in different orders. With Draws::own, Chances
/// draws the columns of a step's tree instead.
class CompiledTable {
 public:
  explicit CompiledTable(const Setup& setup);

  /// The largest rate.
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] const Cuts& digits() const { return digits_; }
  /// Whether a class has a type in any lane, and that type ever flips. The index is that of
  /// `type_masks`.
  [[nodiscard]] bool is_active(std::size_t index) const { return is_active_[index] != 0; }
  [[nodiscard]] std::size_t roles() const { return is_active_.size(); }
  [[nodiscard]] std::uint32_t tree(std::size_t type, Node node) const {
    return trees_of_[type][trees_of_[type].size() > 1 ? node : 0];
  }
  /// With Draws::own, its `digits` are to be those that the draws give.
  [[nodiscard]] Forest forest();

  // The rest is for Draws::own.
  [[nodiscard]] std::size_t column_count() const { return by_number_.size(); }
  [[nodiscard]] Draw draw_for(std::uint32_t tree) const {
    const std::uint32_t first = first_columns_[tree];
    return {&tree_columns_[first], first_columns_[tree + 1] - first, 0};
  }
  /// Gives each of `count` lanes its variant, or a mixture of two neighbouring ones.
  void fill(Chances& chances, const double* variants, std::size_t count) const;

 private:
  /// One rate in every variant, in units of 2^-32 of the bound.
  using Column = std::vector<std::uint64_t>;

  void add_tree(const Rule& rule, const PerLayer& sizes, bool counts_itself);
  Operand add_column(const Column& column);
  Operand choose(const Operand* leaves, std::size_t count, std::size_t plane, std::size_t planes);
  Operand add_choice(Operand if_clear, Operand if_set, std::size_t plane);
  void write_digits(const std::vector<Run>& runs);
  void write_polynomials();

  std::size_t layers_;
  bool has_own_draws_;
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
  std::vector<const Column*> by_number_;
  /// With own draws, an operand numbers a column within its tree. These list each tree's.
  std::vector<std::uint32_t> tree_columns_;
  std::vector<std::uint32_t> first_columns_{0};
  std::map<std::uint32_t, std::uint32_t> known_columns_;
  std::size_t common_size_ = 0;
  /// With own draws, a step's mask is the place of its first column.
  std::size_t mask_columns_ = 1;
  detail::Buffer<std::uint64_t> digit_masks_;
  detail::Buffer<std::uint64_t> scratch_;
};

}  // namespace qvoter::lanes
