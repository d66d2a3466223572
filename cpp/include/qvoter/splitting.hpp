#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "qvoter/simulation.hpp"

// Rare events, along a run's level: its number of up nodes, or if folded that of its majority.
namespace qvoter {

struct Ladder {
  bool is_folded = false;
  /// Runs end at these levels, or where negative at none.
  std::int64_t low = -1, high = -1;
  /// The longest that one run may take to end, in sweeps.
  double patience = 1e4;
  std::uint64_t seed = 0;
};

struct Arrival {
  /// Between `low` and `high` if the run was out of patience.
  std::int64_t level;
  /// The mean time, given its path.
  double time;
};

/// Plain runs from given states to either end of a ladder.
class Arrivals : public Resumable {
 public:
  /// `states` has whole states one after another, which runs take in turn.
  static std::unique_ptr<Arrivals> start(const Graph& graph, const Population& population, Run run,
                                         const std::vector<std::uint8_t>& states,
                                         const Ladder& ladder, std::size_t count);
  [[nodiscard]] virtual const std::vector<Arrival>& finished() const = 0;
};

struct SplittingSettings {
  /// A level that the run keeps coming back to, between the ladder's ends.
  std::int64_t centre = 0;
  std::size_t particles = 1000;
  /// About how long the run is followed to collect their starts, in sweeps.
  double time = 1000;
  /// Towards a side with no end, excursions are followed until they are e^depth times rarer.
  /// If folded, those towards the mirror line are followed all the way.
  double depth = 12;
  /// Whether the particles all start from the given state instead, with the centre as the level at
  /// which they fail. The rate to the end beyond them is then the chance of getting there.
  bool is_from_state = false;
};

/// Each is a natural logarithm, for a unit of time at the centre.
struct Excursions {
  /// The time at each level before the centre or an end is reached.
  std::vector<double> log_time;
  /// The rates of reaching the low end and the high one.
  std::array<double, 2> log_rate;
  /// Whether a run was out of patience, so that the rest is of no use.
  bool is_stuck = false;
};

/// Follows excursions from a state however rarely they get far: whenever half of them have fallen
/// back, the others are copied. Times and rates are unbiased, but their logarithms are not. It does
/// not need detailed balance.
class Splitting : public Resumable {
 public:
  /// The graph must outlive it. `state` is one that a run in this basin has reached.
  static std::unique_ptr<Splitting> start(const Graph& graph, const Population& population, Run run,
                                          const std::vector<std::uint8_t>& state,
                                          const Ladder& ladder, const SplittingSettings& settings);
  [[nodiscard]] virtual const Excursions& result() const = 0;
};

}  // namespace qvoter
