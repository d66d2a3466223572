#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "qvoter/graph.hpp"
#include "qvoter/population.hpp"

// Time is in sweeps. Functions throw std::invalid_argument on bad input, and may run on many
// threads at once with one graph.
namespace qvoter {

/// All three sample the same continuous-time Markov chain.
enum class Engine : std::uint8_t { gillespie, thinning, lanes };

/// What the runs of one call of `lanes` have in common. Each is exact either way.
enum class Draws : std::uint8_t {
  /// One uniform number and one order of the starting nodes: the fastest, and strongly correlated.
  shared,
  /// Only the node and its panel, so that runs are nearly independent.
  own,
  /// The same, and each sits out every other update at random, at twice the cost. That parts runs
  /// whose rule has little randomness but the choice of node and panel. It needs tables.
  lazy,
};

/// The averaging window is reported in this many equal parts.
inline constexpr std::size_t kBlocks = 32;
/// `Result::memory` is measured on at most this many nodes, evenly spaced.
inline constexpr Node kMemoryNodes = 2048;
inline constexpr double kMaxTime = 1e9;

struct Run {
  double p = 0;
  /// round(x0 n) nodes, chosen at random, start up.
  double x0 = 0.5;
  /// Choose those of highest degree instead, ties at random. The same in all runs of a call.
  bool from_hubs = false;
  /// Which variant of a RateTable it follows; p is then not used.
  std::size_t variant = 0;
  /// For `run_to_consensus`: go on through that consensus, as is apt where only the other absorbs.
  bool passes_all_down = false, passes_all_up = false;
};

struct Settings {
  Engine engine = Engine::thinning;
  double time = 1000;
  double burn_in = 500;
  std::uint64_t seed = 0;
  /// One 0 or 1 for each node, in place of x0.
  std::vector<std::uint8_t> initial_state;
  /// Ascending times at which to record the trajectory. They do not change the other results.
  std::vector<double> record_times;
  bool keep_final_state = false;
  /// One of `instruction_sets()`. If empty, QVOTER_ISA in the environment names it, or else the
  /// best is used. The results do not depend on it.
  std::string instruction_set;
  /// Ascending times at which to keep every node's opinion.
  std::vector<double> state_times;
  /// For `lanes`, in place of x0: kLanes / 64 words for each node, with a bit for each run.
  std::vector<std::uint64_t> initial_lanes;
  /// With Draws::own, a rule of two responses must be made of 0, 1/2 and 1; give others as tables.
  Draws draws = Draws::shared;
  /// `lanes` can use two. The results do not depend on it.
  std::size_t threads = 1;
  bool keep_histogram = false;
};

/// m = 2x - 1. abs_m_link and x_link weight each node by the number that listen to it.
struct Averages {
  double x = 0, abs_m = 0, m2 = 0, m4 = 0, rho = 0, abs_m_link = 0, abs_m3 = 0, m3 = 0, x_link = 0;
};

struct Snapshot {
  double x, rho, x_link;
};

struct Result {
  Averages mean;
  std::vector<Averages> blocks;
  std::vector<Snapshot> trajectory;
  std::vector<std::uint8_t> final_state;
  /// Counted by every engine but `lanes`.
  std::uint64_t flips_in_burn_in = 0, flips = 0;
  /// The covariance, over nodes of a type, of their opinions (+1 or -1) at the two ends of the
  /// averaging window: positive where domains last. 0 on the complete graph, whose nodes are all
  /// alike.
  double memory = 0;
  /// One for each of `state_times`.
  std::vector<std::vector<std::uint8_t>> states;
  /// [block of time, group]: each type if there are several, and then each block of nodes. The
  /// averages that need links are 0, and those of an empty group NaN.
  std::vector<Averages> groups;
  /// If wanted, in the first result: how many samples of all runs had each number of up nodes.
  std::vector<std::uint64_t> histogram;
};

/// Work that goes in short steps, and can be saved between them.
class Resumable {
 public:
  virtual ~Resumable() = default;
  /// Does about a sweep, and tells whether there is more to do.
  virtual bool step() = 0;
  /// Another object made with the same arguments can `restore` this, and then gives the numbers
  /// of an unbroken run.
  [[nodiscard]] virtual std::string save() = 0;
  /// Throws if the bytes are from another run or version, and the object is then of no use.
  /// Guard stored bytes with a checksum: damage within them is not detected.
  virtual void restore(std::string_view saved) = 0;
};

/// The work of `simulate`.
class Simulation : public Resumable {
 public:
  /// The graph must outlive it.
  static std::unique_ptr<Simulation> start(const Graph& graph, const Population& population,
                                           const std::vector<Run>& runs, const Settings& settings);
  /// Once, after the last step.
  virtual std::vector<Result> take_results() = 0;
};

/// One result for each run. `lanes` takes up to kLanes runs, each exact but correlated with the
/// others; the other engines take one.
std::vector<Result> simulate(const Graph& graph, const Population& population,
                             const std::vector<Run>& runs, const Settings& settings);

enum class Outcome : std::uint8_t { all_down, all_up, frozen, time_limit };

struct Passage {
  Outcome outcome;
  double time;
};

/// The work of `run_to_consensus`.
class Passages : public Resumable {
 public:
  /// The graph must outlive it.
  static std::unique_ptr<Passages> start(const Graph& graph, const Population& population, Run run,
                                         const std::vector<std::uint8_t>& initial_state,
                                         double time_limit, std::size_t count, std::uint64_t seed);
  /// Up to kLanes nearly independent runs on `lanes`, with `settings.time` as the limit. The rules
  /// must be tables, and each consensus that the runs do not pass must absorb.
  static std::unique_ptr<Passages> start_together(const Graph& graph, const Population& population,
                                                  const std::vector<Run>& runs,
                                                  const Settings& settings);
  [[nodiscard]] virtual const std::vector<Passage>& finished() const = 0;
};

/// Independent `gillespie` runs, each until the first consensus, a frozen state or the limit.
std::vector<Passage> run_to_consensus(const Graph& graph, const Population& population, Run run,
                                      const std::vector<std::uint8_t>& initial_state,
                                      double time_limit, std::size_t count, std::uint64_t seed);

/// The builds of `lanes` that this processor can run, best first.
std::vector<std::string> instruction_sets();

}  // namespace qvoter
