#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "qvoter/simulation.hpp"

namespace qvoter {

/// One lane's controller. Its setting is a p for a rule of two responses, and else a variant of the
/// tables, which may lie between two. It is `centre + gain (x - target)`, while the centre creeps
/// at `integral_rate` times the second term until x is on target.
struct Controller {
  double target = 0.5;
  double centre = 0;
  double gain = 0;
  double integral_rate = 0;
  /// The run starts here, and is led to the target over the first half of the burn-in.
  double x0 = 0.5;
};

struct FeedbackSettings {
  /// The range of the setting.
  double low = 0, high = 1;
  /// The time between two changes of it.
  double period = 0.1;
  double time = 1000;
  double burn_in = 500;
  std::uint64_t seed = 0;
  /// As in Settings. Without it, each lane starts at its x0.
  std::vector<std::uint64_t> initial_lanes;
  std::size_t threads = 1;
};

/// A lane's time averages over one half of the window.
struct Held {
  double setting = 0, x = 0, x_link = 0, rho = 0;
  /// Of (x - target)^2.
  double square = 0;
  /// The shares of the time with the setting at an end of its range, and with x unchanged.
  double saturated = 0, still = 0;
};

/// Holds up to kLanes runs at given values of x, whether those are stable or not.
class Feedback : public Resumable {
 public:
  /// The graph must outlive it. The types of the nodes must not depend on the variant.
  static std::unique_ptr<Feedback> start(const Graph& graph, const Population& population,
                                         const std::vector<Controller>& controllers,
                                         const FeedbackSettings& settings);
  /// [lane, half], after the last step.
  [[nodiscard]] virtual std::vector<Held> results() const = 0;
};

}  // namespace qvoter
