#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "qvoter/buffer.hpp"

namespace qvoter {

using Node = std::uint32_t;

inline constexpr std::uint64_t kMaxNodes = 1'000'000'000;
inline constexpr std::uint64_t kMaxEdges = 2'000'000'000;

namespace detail {

/// Compressed rows: node v's neighbours are neighbours[offsets[v]] up to offsets[v + 1].
struct Rows {
  Buffer<std::uint32_t> offsets;
  Buffer<Node> neighbours;
};

}  // namespace detail

/// An immutable simple undirected graph on the nodes 0 to n - 1.
class Graph {
 public:
  /// `ends` holds two nodes for each edge. Self-loops and repeated edges are dropped.
  static Graph from_edges(std::uint64_t node_count, const Node* ends, std::size_t edge_count);
  /// Stores no edges.
  static Graph complete(std::uint64_t node_count);
  /// For the generators: the rows must be sorted, symmetric and simple.
  explicit Graph(detail::Rows rows);

  [[nodiscard]] Node node_count() const { return node_count_; }
  [[nodiscard]] std::uint64_t edge_count() const;
  [[nodiscard]] bool is_complete() const { return rows_.offsets.empty(); }
  [[nodiscard]] bool is_regular() const { return min_degree_ == max_degree_; }
  [[nodiscard]] Node max_degree() const { return max_degree_; }
  [[nodiscard]] Node degree(Node node) const {
    return is_regular() ? max_degree_ : rows_.offsets[node + 1] - rows_.offsets[node];
  }
  /// `degree(node)` nodes, ascending. Not for a graph made by `complete`.
  [[nodiscard]] const Node* neighbours(Node node) const {
    return rows_.neighbours.data() +
           (is_regular() ? std::size_t{node} * max_degree_ : rows_.offsets[node]);
  }
  /// A hint that `neighbours(node)` will be called soon.
  void prefetch(Node node) const {
    if (!is_regular()) __builtin_prefetch(&rows_.offsets[node]);
  }
  /// Two nodes u < v for each edge, sorted.
  [[nodiscard]] std::vector<Node> edges() const;

 private:
  Graph() = default;

  Node node_count_ = 0;
  Node min_degree_ = 0;
  Node max_degree_ = 0;
  detail::Rows rows_;
};

}  // namespace qvoter
