#pragma once

#include <algorithm>
#include <numeric>
#include <type_traits>
#include <utility>
#include <vector>

#include "archive.hpp"
#include "lanes/kernel.hpp"
#include "qvoter/graph.hpp"
#include "random.hpp"

namespace qvoter::lanes {

/// Draws panels of neighbours in a graph of one layer.
template <class Index>
class Panels {
 public:
  Panels(const Graph& graph, bool ever_without_repetition) : graph_(graph) {
    if (!graph.is_complete()) {
      if constexpr (std::is_same_v<Index, Node>) {
        rows_ = graph.neighbours(0);
      } else {
        short_rows_ = detail::hot_buffer<Index>(graph.edge_count() * (graph.is_directed() ? 1 : 2));
        std::copy_n(graph.neighbours(0), short_rows_.size(), short_rows_.begin());
        rows_ = short_rows_.data();
      }
    }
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

  /// Not on the complete graph.
  [[nodiscard]] const Index* row(Node node) const {
    return rows_ + (graph_.neighbours(node) - graph_.neighbours(0));
  }

  /// The node must have enough neighbours.
  [[gnu::always_inline]] void draw(Index* panel, Node q, bool repetition, Node node,
                                   Random& random) {
    const Node degree = graph_.degree(node);
    if (graph_.is_complete()) {
      draw_from(panel, q, repetition, degree, random, [=](Node j) { return other(node, j); });
    } else {
      const Index* const row = this->row(node);
      draw_from(panel, q, repetition, degree, random, [=](Node j) { return row[j]; });
    }
  }

  /// `draw` for a batch, without repetition, on a regular graph that stores its edges.
  template <Node Q>
  void draw_regular(Step* steps, std::size_t count, Index* panel, Node q, Random& random) {
    const Index* const rows = rows_;
    const std::size_t degree = graph_.max_degree(), size = Q <= kMaxUnrolled ? Q : q;
    Node* const order = permutations_.data();
    for (Step* step = steps; step != steps + count; ++step, panel += size) {
      const Index* const later = rows + step[kLookAhead / 2].node * degree;
      // With no locality, so that rows do not push the opinions out of the cache.
      __builtin_prefetch(later, 0, 0), __builtin_prefetch(later + degree / 2, 0, 0);
      __builtin_prefetch(later + degree - 1, 0, 0);
      const Index* const row = rows + step->node * degree;
      shuffle(panel, size, order, degree, random, [=](Node j) { return row[j]; });
      step->panel = panel;
    }
  }

  void copy_all(Index* panel, Node node) const {
    for (Node j = 0; j < graph_.degree(node); ++j) {
      panel[j] = graph_.is_complete() ? static_cast<Index>(other(node, j)) : row(node)[j];
    }
  }

  void transfer(Archive& archive) { archive(permutations_); }

 private:
  static Node other(Node node, Node j) { return j + (j >= node ? 1 : 0); }

  /// Calls use(i, draw) for each i below count. One 64-bit draw serves two calls: `use` scales it
  /// and returns the rest.
  template <class Use>
  [[gnu::always_inline]] static void with_draws(std::size_t count, Random& random, Use use) {
    std::size_t i = 0;
#pragma GCC unroll 8
    for (; i + 1 < count; i += 2) use(i + 1, use(i, random.next()));
    if (i < count) use(i, random.next());
  }

  template <class Neighbour>
  [[gnu::always_inline]] void draw_from(Index* panel, Node q, bool repetition, Node degree,
                                        Random& random, Neighbour neighbour) {
    if (repetition) {
      with_draws(q, random, [&](std::size_t i, std::uint64_t draw) {
        const Scaled pick = scale(draw, degree);
        panel[i] = static_cast<Index>(neighbour(static_cast<Node>(pick.index)));
        return pick.rest;
      });
      return;
    }
    Node* const order = permutations_.data() + (starts_.empty() ? 0 : starts_[degree]);
    shuffle(panel, q, order, degree, random, neighbour);
  }

  template <class Neighbour>
  [[gnu::always_inline]] static void shuffle(Index* panel, std::size_t q, Node* order,
                                             std::size_t degree, Random& random,
                                             Neighbour neighbour) {
    with_draws(q, random, [&](std::size_t i, std::uint64_t draw) {
      const Scaled pick = scale(draw, degree - i);
      const Node chosen = std::exchange(order[i + pick.index], order[i]);
      order[i] = chosen;
      panel[i] = static_cast<Index>(neighbour(chosen));
      return pick.rest;
    });
  }

  const Graph& graph_;
  const Index* rows_ = nullptr;
  detail::Buffer<Index> short_rows_;
  /// For each degree k that occurs, a permutation of 0 to k - 1 that is shuffled further and
  /// further: its first q entries after a partial shuffle are a uniform subset, whatever it was.
  std::vector<Node> permutations_;
  std::vector<std::uint32_t> starts_;
};

}  // namespace qvoter::lanes
