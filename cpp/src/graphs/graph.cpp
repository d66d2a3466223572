#include "qvoter/graph.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "graphs/rows.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"

namespace qvoter {
namespace {

detail::Rows unsorted_rows(Node node_count, const Node* ends, std::size_t edge_count) {
  detail::Rows rows;
  rows.offsets.resize(std::size_t{node_count} + 1);
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    const Node u = ends[2 * edge];
    const Node v = ends[2 * edge + 1];
    require(u < node_count && v < node_count, "an edge names a node that the graph does not have");
    if (u != v) ++rows.offsets[u], ++rows.offsets[v];
    detail::poll_at(edge);
  }
  // Each offset starts at its row's end and walks down to the beginning.
  std::partial_sum(rows.offsets.begin(), rows.offsets.end(), rows.offsets.begin());
  rows.neighbours.resize(rows.offsets.back());
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    const Node u = ends[2 * edge];
    const Node v = ends[2 * edge + 1];
    if (u != v) rows.neighbours[--rows.offsets[u]] = v, rows.neighbours[--rows.offsets[v]] = u;
    detail::poll_at(edge);
  }
  return rows;
}

}  // namespace

Graph Graph::from_edges(std::uint64_t node_count, const Node* ends, std::size_t edge_count) {
  check_size(node_count, static_cast<double>(edge_count));
  detail::Rows rows = unsorted_rows(static_cast<Node>(node_count), ends, edge_count);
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
  return Graph(std::move(rows));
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
  return (is_complete() ? std::uint64_t{node_count_} * max_degree_ : rows_.neighbours.size()) / 2;
}

std::vector<Node> Graph::edges() const {
  check_size(node_count_, static_cast<double>(edge_count()));
  std::vector<Node> ends;
  ends.reserve(2 * edge_count());
  for (Node u = 0; u < node_count_; ++u) {
    for (Node i = 0; i < degree(u); ++i) {
      const Node v = is_complete() ? i + 1 : neighbours(u)[i];
      if (u < v) ends.push_back(u), ends.push_back(v);
    }
    detail::poll_at(u);
  }
  return ends;
}

}  // namespace qvoter
