#include "qvoter/graph.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "graphs/rows.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"

namespace qvoter {
namespace {

/// Which ends of an edge get the other in their row.
enum class Hearing : std::uint8_t { both, first, second };

detail::Rows unsorted_rows(Node node_count, const Node* ends, std::size_t edge_count,
                           Hearing hearing) {
  const bool first = hearing != Hearing::second, second = hearing != Hearing::first;
  detail::Rows rows;
  rows.offsets.resize(std::size_t{node_count} + 1);
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    const Node u = ends[2 * edge];
    const Node v = ends[2 * edge + 1];
    require(u < node_count && v < node_count, "an edge names a node that the graph does not have");
    if (u != v && first) ++rows.offsets[u];
    if (u != v && second) ++rows.offsets[v];
    detail::poll_at(edge);
  }
  // Each offset starts at its row's end and walks down to the beginning.
  std::partial_sum(rows.offsets.begin(), rows.offsets.end(), rows.offsets.begin());
  rows.neighbours.resize(rows.offsets.back());
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    const Node u = ends[2 * edge];
    const Node v = ends[2 * edge + 1];
    if (u != v && first) rows.neighbours[--rows.offsets[u]] = v;
    if (u != v && second) rows.neighbours[--rows.offsets[v]] = u;
    detail::poll_at(edge);
  }
  return rows;
}

detail::Rows simple_rows(std::uint64_t node_count, const Node* ends, std::size_t edge_count,
                         Hearing hearing) {
  check_size(node_count, static_cast<double>(edge_count));
  detail::Rows rows = unsorted_rows(static_cast<Node>(node_count), ends, edge_count, hearing);
  std::uint32_t kept = 0;
  for (Node node = 0; node < node_count; ++node) {
    Node* row = rows.neighbours.data() + rows.offsets[node];
    Node length = rows.offsets[node + 1] - rows.offsets[node];
    if (!sort_row(row, length)) length = static_cast<Node>(std::unique(row, row + length) - row);
    if (kept != rows.offsets[node]) std::copy(row, row + length, rows.neighbours.data() + kept);
    rows.offsets[node] = kept;
    kept += length;
    detail::poll_at(node);
  }
  rows.offsets.back() = kept;
  rows.neighbours.resize(kept);
  return rows;
}

template <class Layer>
detail::Rows joined_rows(Node node_count, std::size_t layer_count, Layer layer) {
  detail::Rows rows;
  for (Node node = 0; node < node_count; ++node) {
    rows.offsets.push_back(static_cast<std::uint32_t>(rows.neighbours.size()));
    for (std::size_t i = 0; i < layer_count; ++i) {
      const Node* const row = layer(i).neighbours(node);
      rows.neighbours.insert(rows.neighbours.end(), row, row + layer(i).degree(node));
    }
    detail::poll_at(node);
  }
  rows.offsets.push_back(static_cast<std::uint32_t>(rows.neighbours.size()));
  return rows;
}

}  // namespace

Graph Graph::from_edges(std::uint64_t node_count, const Node* ends, std::size_t edge_count) {
  return Graph(simple_rows(node_count, ends, edge_count, Hearing::both));
}

Graph Graph::from_arcs(std::uint64_t node_count, const Node* ends, std::size_t arc_count) {
  Graph graph(simple_rows(node_count, ends, arc_count, Hearing::first));
  graph.audience_ =
      std::make_shared<Graph>(simple_rows(node_count, ends, arc_count, Hearing::second));
  return graph;
}

Graph Graph::multiplex(std::vector<std::shared_ptr<const Graph>> layers) {
  require(layers.size() >= 2 && layers.size() <= kMaxLayers, "a multiplex has 2 or 3 layers");
  double edges = 0;
  bool is_directed = false;
  for (const auto& layer : layers) {
    require(layer && layer->layer_count() == 1, "a layer must be a graph of one layer");
    require(layer->node_count() == layers[0]->node_count(), "layers need the same nodes");
    require(layer->is_complete() == layers[0]->is_complete(), "all layers store edges, or none");
    edges += layer->is_complete() ? 0 : static_cast<double>(layer->edge_count());
    is_directed = is_directed || layer->is_directed();
  }
  const Node n = layers[0]->node_count();
  check_size(n, edges);
  const auto heard = [&](std::size_t i) -> const Graph& { return *layers[i]; };
  const auto hearing = [&](std::size_t i) -> const Graph& { return layers[i]->audience(); };
  Graph graph =
      layers[0]->is_complete() ? complete(n) : Graph(joined_rows(n, layers.size(), heard));
  if (is_directed)
    graph.audience_ = std::make_shared<Graph>(joined_rows(n, layers.size(), hearing));
  graph.layers_ = std::move(layers);
  return graph;
}

PerLayer Graph::degrees(Node node) const {
  PerLayer found{};
  for (std::size_t i = 0; i < layer_count(); ++i) found[i] = layer(i).degree(node);
  return found;
}

Graph Graph::complete(std::uint64_t node_count) {
  check_size(node_count, 0);
  Graph graph;
  graph.node_count_ = static_cast<Node>(node_count);
  graph.min_degree_ = graph.max_degree_ = graph.node_count_ - 1;
  return graph;
}

Graph::Graph(detail::Rows rows)
    : node_count_(static_cast<Node>(rows.offsets.size() - 1)),
      min_degree_(node_count_),
      rows_(std::move(rows)) {
  for (Node node = 0; node < node_count_; ++node) {
    const Node length = rows_.offsets[node + 1] - rows_.offsets[node];
    min_degree_ = std::min(min_degree_, length);
    max_degree_ = std::max(max_degree_, length);
  }
}

std::uint64_t Graph::edge_count() const {
  if (is_complete()) return std::uint64_t{node_count_} * max_degree_ / 2;
  return rows_.neighbours.size() / (is_directed() ? 1 : 2);
}

std::vector<Node> Graph::edges() const {
  check_size(node_count_, static_cast<double>(edge_count()));
  std::vector<Node> ends;
  ends.reserve(2 * edge_count());
  for (Node u = 0; u < node_count_; ++u) {
    for (Node i = 0; i < degree(u); ++i) {
      const Node v = is_complete() ? i + 1 : neighbours(u)[i];
      if (u < v || is_directed()) ends.push_back(u), ends.push_back(v);
    }
    detail::poll_at(u);
  }
  return ends;
}

}  // namespace qvoter
