#pragma once

#include <vector>

#include "archive.hpp"
#include "lanes/lane_rule.hpp"
#include "random.hpp"

namespace qvoter::lanes {

/// Draws what all lanes share: the node, its panel, the noise and the level. None of it depends
/// on the state, so a batch is known in advance and can be prefetched.
class Planner {
 public:
  static constexpr std::size_t kBatch = 256;

  Planner(const Graph& graph, const Rule& rule, const LaneRule& compiled, std::uint64_t seed);

  /// The next `count` <= kBatch steps, valid until the next call.
  const Step* plan(std::size_t count, bool prefetch);
  void transfer(Archive& archive) {
    archive(node_draws_, panel_draws_, level_draws_, permutations_);
  }

 private:
  void choose_nodes(std::size_t count);
  void choose_panels(std::size_t count, bool prefetch);
  void choose_rows(std::size_t count);
  template <class Neighbour>
  void draw_panel(Node* panel, Node degree, Random& random, Neighbour neighbour);

  const Graph& graph_;
  const Rule& rule_;
  const LaneRule& compiled_;
  /// Whether every node's panel is its whole row.
  bool whole_rows_;
  /// By the size of a sample that is no full panel.
  std::vector<std::uint16_t> first_circuits_;
  Random node_draws_;
  Random panel_draws_;
  Random level_draws_;
  std::vector<Step> steps_;
  std::vector<Node> panels_;
  /// For each degree k that occurs, a permutation of 0 to k - 1 that is shuffled further and
  /// further: its first q entries after a partial shuffle are a uniform subset, whatever it was.
  std::vector<Node> permutations_;
  std::vector<std::uint32_t> permutation_starts_;
};

}  // namespace qvoter::lanes
