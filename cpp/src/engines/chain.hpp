#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "archive.hpp"
#include "qvoter/simulation.hpp"

namespace qvoter {

struct Counts {
  std::int64_t up = 0;
  std::int64_t active_links = 0;
  /// How often an up node is listened to.
  std::int64_t up_ends = 0;
};

Snapshot snapshot(const Graph& graph, const Counts& counts);

/// Everything that an engine is built from. It must outlive the engine.
struct Setup {
  const Graph& graph;
  Population population;
  std::vector<Run> runs;
  std::vector<std::uint8_t> initial_state;
  std::uint64_t seed;
  bool keep_state;
  std::vector<std::uint64_t> initial_lanes;
  Draws draws = Draws::shared;
  /// Whether `Chain::steer` will be called. It needs Draws::own.
  bool is_steered = false;
  std::size_t threads = 1;

  [[nodiscard]] const Rule& rule() const { return population.rules[0]; }
  /// One type, no blocks, one layer and no directions: the engines' fastest paths need that.
  [[nodiscard]] bool is_plain() const;
  void check() const;
  /// A hash of all this and of the layout of saved states. It reads the whole graph.
  [[nodiscard]] std::uint64_t fingerprint() const;
};

/// The groups that are measured: each type if there are several, and then each block. A node's
/// cell is its type and its block.
struct Groups {
  explicit Groups(const Population& population);

  [[nodiscard]] std::size_t size() const { return types + blocks; }
  [[nodiscard]] std::size_t cells_of_a_type() const { return blocks > 0 ? blocks : 1; }
  [[nodiscard]] std::size_t cell_count() const {
    return (types > 0 ? types : 1) * cells_of_a_type();
  }
  /// Each node's, in one run.
  [[nodiscard]] std::vector<std::uint16_t> cells(const Setup& setup, std::size_t run) const;
  void sum_cells(const std::vector<std::int64_t>& by_cell, std::int64_t* by_group) const;

  std::size_t types;
  std::size_t blocks;
};

/// What an engine implements: the Markov chains of one or more runs, at a common time.
class Chain {
 public:
  virtual ~Chain() = default;
  /// Moves to the time `to`, on the way to `checkpoint`. The state at a checkpoint must not
  /// depend on the stops before it.
  virtual void advance(double to, double checkpoint) = 0;
  /// For `lanes`: gives each run another p, or another variant, which may lie between two.
  virtual void steer(const double* /*settings*/) {}
  /// Fills one entry for each run. Without `links`, only `up` is needed.
  virtual void count(Counts* counts, bool links) = 0;
  /// Fills [run, group] with the numbers of up nodes.
  virtual void count_groups(std::int64_t* /*up*/) {}
  /// The opinions of the nodes 0, stride, 2 stride, and so on.
  [[nodiscard]] virtual std::vector<std::uint8_t> state(std::size_t run, Node stride) const = 0;
  [[nodiscard]] virtual std::uint64_t flips() const = 0;
  /// Saves or loads all that has changed since the chain was made.
  virtual void transfer(Archive& archive) = 0;
};

/// A chain that knows the time of each flip.
class EventChain : public Chain {
 public:
  /// Makes a few thousand flips at most, and tells how the run ended if it did.
  virtual std::optional<Passage> seek_consensus(double time_limit) = 0;
};

std::unique_ptr<EventChain> make_gillespie(const Setup& setup);
std::unique_ptr<Chain> make_thinning(const Setup& setup);
std::unique_ptr<Chain> make_lanes(const Setup& setup, const std::string& instruction_set);

/// opinion(node) for the nodes 0, stride, 2 stride, and so on.
template <class Opinion>
std::vector<std::uint8_t> gather_opinions(std::size_t node_count, Node stride, Opinion opinion) {
  std::vector<std::uint8_t> opinions((node_count + stride - 1) / stride);
  for (std::size_t i = 0; i < opinions.size(); ++i) {
    opinions[i] = static_cast<std::uint8_t>(opinion(i * stride));
  }
  return opinions;
}

/// round(x0 n)
Node initial_up_count(Node node_count, double x0);
/// By descending number of listeners, ties at random.
std::vector<Node> hubs_first(const Setup& setup);
/// The first run's start.
std::vector<std::uint8_t> initial_state(const Setup& setup);

}  // namespace qvoter
