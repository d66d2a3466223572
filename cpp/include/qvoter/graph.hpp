#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "qvoter/buffer.hpp"
#include "qvoter/limits.hpp"

namespace qvoter {

/// A number for each layer, and 0 beyond the last.
using PerLayer = std::array<Node, kMaxLayers>;

namespace detail {

/// Compressed rows: node v's neighbours are neighbours[offsets[v]] up to offsets[v + 1].
struct Rows {
  Buffer<std::uint32_t> offsets;
  Buffer<Node> neighbours;
};

}  // namespace detail

/// An immutable graph on the nodes 0 to n - 1, or a few as the layers of one. A node's neighbours
/// are those that it listens to, in all layers together.
class Graph {
 public:
  /// `ends` holds two nodes for each edge. Self-loops and repeated edges are dropped.
  static Graph from_edges(std::uint64_t node_count, const Node* ends, std::size_t edge_count);
  /// The same for directed links, in which the first node listens to the second.
  static Graph from_arcs(std::uint64_t node_count, const Node* ends, std::size_t arc_count);
  /// From 2 to kMaxLayers plain graphs on the same nodes; all made by `complete`, or none. Beside
  /// a directed layer, an edge of an undirected one counts as two links.
  static Graph multiplex(std::vector<std::shared_ptr<const Graph>> layers);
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
  [[nodiscard]] bool is_directed() const { return audience_ != nullptr; }
  /// The graph in which a node's neighbours are those that listen to it.
  [[nodiscard]] const Graph& audience() const { return audience_ ? *audience_ : *this; }
  [[nodiscard]] std::size_t layer_count() const { return layers_.empty() ? 1 : layers_.size(); }
  [[nodiscard]] const Graph& layer(std::size_t i) const {
    return layers_.empty() ? *this : *layers_[i];
  }
  [[nodiscard]] PerLayer degrees(Node node) const;
  /// `degree(node)` nodes, ascending within each layer. Not for a graph made by `complete`.
  [[nodiscard]] const Node* neighbours(Node node) const {
    return rows_.neighbours.data() +
           (is_regular() ? std::size_t{node} * max_degree_ : rows_.offsets[node]);
  }
  /// A hint that `neighbours(node)` will be called soon.
  [[gnu::always_inline]] void prefetch(Node node) const {
    if (!is_regular()) __builtin_prefetch(&rows_.offsets[node]);
  }
  /// Two nodes u < v for each edge, sorted; if directed, the listener and then the other.
  [[nodiscard]] std::vector<Node> edges() const;

 private:
  Graph() = default;

  Node node_count_ = 0;
  Node min_degree_ = 0;
  Node max_degree_ = 0;
  detail::Rows rows_;
  std::shared_ptr<const Graph> audience_;
  std::vector<std::shared_ptr<const Graph>> layers_;
};

}  // namespace qvoter
