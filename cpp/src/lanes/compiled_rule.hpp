#pragma once

#include <vector>

#include "lanes/cuts.hpp"
#include "lanes/kernel.hpp"

namespace qvoter::lanes {

/// A rule and each lane's p, as Boolean circuits.
///
/// A flip probability r is the mean of min(2r, 1) and max(2r - 1, 0). Each lane's own coin picks
/// one of the two, and a uniform draw that all lanes share is compared with it. That draw's
/// interval, its level, leaves a Boolean function of j: one circuit. Responses made of 0, 1/2
/// and 1 have a single level.
class CompiledRule {
 public:
  CompiledRule(const Rule& rule, const std::vector<Run>& runs);

  [[nodiscard]] Program program() const;
  [[nodiscard]] const Cuts& noise_cuts() const { return noise_cuts_; }
  /// Circuit i serves level i; levels().size() + i serves it for a node with no panel, and
  /// (1 + k) levels().size() + i for one that asks all of its k neighbours.
  [[nodiscard]] const Cuts& levels() const { return levels_; }

 private:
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
