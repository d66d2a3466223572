#pragma once

#include <numeric>
#include <utility>
#include <vector>

#include "archive.hpp"
#include "qvoter/graph.hpp"
#include "random.hpp"

namespace qvoter::lanes {

/// Draws panels of neighbours in a graph of one layer.
class Panels {
 public:
  Panels(const Graph& graph, bool ever_without_repetition) : graph_(graph) {
    if (!ever_without_repetition) return;
    if (graph.is_regular()) {
      permutations_.resize(graph.max_degree());
      std::iota(permutations_.begin(), permutations_.end(), 0);
      return;
    }
    constexpr std::uint32_t kAbsent = ~std::uint32_t{0};
    starts_.assign(std::size_t{graph.max_degree()} + 1, kAbsent);
    for (Node node = 0; node < graph.node_count(); ++node) {
      const Node degree = graph.degree(node);
      if (starts_[degree] != kAbsent) continue;
      starts_[degree] = static_cast<std::uint32_t>(permutations_.size());
      for (Node i = 0; i < degree; ++i) permutations_.push_back(i);
    }
  }

  /// The node must have enough neighbours.
  [[gnu::always_inline]] void draw(Node* panel, Node q, bool repetition, Node node,
                                   Random& random) {
    const Node degree = graph_.degree(node);
    if (graph_.is_complete()) {
      draw_from(panel, q, repetition, degree, random, [=](Node j) { return other(node, j); });
    } else {
      const Node* const row = graph_.neighbours(node);
      draw_from(panel, q, repetition, degree, random, [=](Node j) { return row[j]; });
    }
  }

  void copy_all(Node* panel, Node node) const {
    for (Node j = 0; j < graph_.degree(node); ++j) {
      panel[j] = graph_.is_complete() ? other(node, j) : graph_.neighbours(node)[j];
    }
  }

  void transfer(Archive& archive) { archive(permutations_); }

 private:
  static Node other(Node node, Node j) { return j + (j >= node ? 1 : 0); }

  /// Calls use(i, draw) for each i below count. One 64-bit draw serves two calls: `use` scales it
  /// and returns the rest.
  template <class Use>
  [[gnu::always_inline]] static void with_draws(Node count, Random& random, Use use) {
    Node i = 0;
    for (; i + 1 < count; i += 2) use(i + 1, use(i, random.next()));
    if (i < count) use(i, random.next());
  }

  template <class Neighbour>
  [[gnu::always_inline]] void draw_from(Node* panel, Node q, bool repetition, Node degree,
                                        Random& random, Neighbour neighbour) {
    if (repetition) {
      with_draws(q, random, [&](Node i, std::uint64_t draw) {
        const Scaled pick = scale(draw, degree);
        panel[i] = neighbour(static_cast<Node>(pick.index));
        return pick.rest;
      });
      return;
    }
    Node* const order = permutations_.data() + (starts_.empty() ? 0 : starts_[degree]);
    with_draws(q, random, [&](Node i, std::uint64_t draw) {
      const Scaled pick = scale(draw, degree - i);
      const Node chosen = std::exchange(order[i + pick.index], order[i]);
      order[i] = chosen;
      panel[i] = neighbour(chosen);
      return pick.rest;
    });
  }

  const Graph& graph_;
  /// For each degree k that occurs, a permutation of 0 to k - 1 that is shuffled further and
  /// further: its first q entries after a partial shuffle are a uniform subset, whatever it was.
  std::vector<Node> permutations_;
  std::vector<std::uint32_t> starts_;
};

}  // namespace qvoter::lanes
