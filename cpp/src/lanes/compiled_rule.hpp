#pragma once

#include <vector>

#include "lanes/cuts.hpp"
#include "lanes/kernel.hpp"
#include "qvoter/simulation.hpp"

namespace qvoter::lanes {

/// A rule of two responses and each lane's p, as Boolean circuits.
///
/// A flip probability r is the mean of min(2r, 1) and max(2r - 1, 0). Each lane's own coin picks
/// one of the two, and a uniform draw that all lanes share is compared with it. That draw's
/// interval, its level, leaves a Boolean function of j: one circuit. Responses made of 0, 1/2
/// and 1 have a single level.
class CompiledRule {
 public:
  CompiledRule(const Rule& rule, const std::vector<Run>& runs);

  /// A step's `mask` is drawn from the first, and its `circuit` from the second.
  [[nodiscard]] const Cuts& masks() const { return noise_cuts_; }
  [[nodiscard]] const Cuts& levels() const { return levels_; }
  /// There is a circuit for each level: first for a full panel, and then for each smaller sample.
  [[nodiscard]] std::uint16_t first_circuit(Node sample_size) const {
    return static_cast<std::uint16_t>((1 + sample_size) * levels_.size());
  }
  /// Whether it is a threshold, and a coin under noise.
  [[nodiscard]] bool is_independence() const;
  [[nodiscard]] Program program() const;

 private:
  [[nodiscard]] bool has_one_term() const;
  void add_circuits(const Rule& rule);
  [[nodiscard]] std::uint16_t selector(std::size_t level, double conform, double noise) const;

  Node q_;
  Cuts noise_cuts_;
  Cuts levels_;
  std::vector<Circuit> circuits_;
  std::vector<Term> terms_;
  std::vector<Selector> selectors_;
  std::vector<Threshold> thresholds_;
  detail::Buffer<std::uint64_t> noise_masks_;
};

}  // namespace qvoter::lanes
