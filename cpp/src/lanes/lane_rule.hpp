#pragma once

#include "lanes/cuts.hpp"
#include "lanes/kernel.hpp"

namespace qvoter::lanes {

/// A rule and each lane's parameters, in the form that a kernel runs.
class LaneRule {
 public:
  virtual ~LaneRule() = default;

  /// Update attempts for each node in a unit of time.
  [[nodiscard]] virtual double attempt_rate() const = 0;
  /// A step's `mask` is drawn from the first. Its `circuit` is drawn from the second, and then
  /// `first_circuit` is added for a node that has no full panel.
  [[nodiscard]] virtual const Cuts& masks() const = 0;
  [[nodiscard]] virtual const Cuts& levels() const = 0;
  [[nodiscard]] virtual std::uint16_t first_circuit(Node sample_size) const = 0;
  virtual void update(const Kernel& kernel, std::uint64_t* state, const Step* steps,
                      std::size_t count, std::uint64_t* coins, bool prefetch) = 0;
};

}  // namespace qvoter::lanes
