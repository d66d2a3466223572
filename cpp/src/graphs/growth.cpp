#include <algorithm>
#include <utility>

#include "graphs/python_random.hpp"
#include "graphs/rows.hpp"
#include "qvoter/generators.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"

namespace qvoter {

Graph barabasi_albert(std::uint64_t node_count, std::uint64_t links, std::uint64_t seed) {
  require(links >= 1 && links < node_count, "a new node brings from 1 to n - 1 links");
  check_size(node_count, static_cast<double>(node_count) * static_cast<double>(links));
  // For each node past the first star, those that it chose and then itself as often: a uniform
  // entry is a node by its degree.
  detail::Buffer<Node> ends(links, 0);
  ends.reserve(2 * links * (node_count - links));
  for (Node leaf = 1; leaf <= links; ++leaf) ends.push_back(leaf);
  PythonRandom random(seed);
  PythonSet chosen;
  std::vector<Node> drawn;
  for (auto node = static_cast<Node>(links + 1); node < node_count; ++node) {
    for (chosen.clear(); chosen.size() < links;) {
      // All that are surely needed are fetched together, so that their cache misses overlap.
      drawn.resize(links - chosen.size());
      for (Node& end : drawn) end = random.below(static_cast<std::uint32_t>(ends.size()));
      for (Node& end : drawn) end = ends[end];
      for (const Node end : drawn) chosen.add(end);
    }
    chosen.append_to(ends);
    ends.insert(ends.end(), links, node);
    detail::poll_at(node);
  }
  // Each node's targets, followed by as many copies of the node, become pairs.
  for (Node* block = ends.data(); block != ends.data() + ends.size(); block += 2 * links) {
    drawn.assign(block, block + 2 * links);
    for (std::size_t i = 0; i < links; ++i) {
      block[2 * i] = drawn[i];
      block[2 * i + 1] = drawn[links + i];
    }
  }
  return Graph::from_edges(node_count, ends.data(), ends.size() / 2);
}

Graph watts_strogatz(std::uint64_t node_count, std::uint64_t degree, double rewiring,
                     std::uint64_t seed) {
  require(degree % 2 == 0 && degree < node_count, "the degree must be even, and below n");
  require(is_probability(rewiring), "the chance of rewiring must be between 0 and 1");
  check_size(node_count, static_cast<double>(node_count) * static_cast<double>(degree) / 2);
  const auto n = static_cast<Node>(node_count);
  // Each node keeps one end of degree / 2 edges, which are `degree` entries.
  detail::Buffer<Node> ends(node_count * degree);
  for (std::size_t u = 0, end = 0; u < n; ++u) {
    for (std::size_t reach = 1; reach <= degree / 2; ++reach) {
      ends[end++] = static_cast<Node>(u), ends[end++] = static_cast<Node>((u + reach) % n);
    }
    detail::poll_at(u);
  }
  const auto holds = [&](Node u, Node v) {
    return std::count(&ends[u * degree], &ends[u * degree] + degree, v) > 0;
  };
  std::vector<Node> degrees(n, static_cast<Node>(degree));
  PythonRandom random(seed);
  for (std::size_t far_end = 1; far_end < degree; far_end += 2) {
    for (Node u = 0; u < n; ++u) {
      detail::poll_at(u);
      if (random.uniform() >= rewiring) continue;
      Node v = random.below(n);
      if (degrees[u] == n - 1) {
        random.below(n);
        continue;
      }
      while (holds(u, v) || holds(v, u)) v = random.below(n);
      --degrees[std::exchange(ends[u * degree + far_end], v)], ++degrees[v];
    }
    detail::poll();
  }
  return Graph::from_edges(node_count, ends.data(), ends.size() / 2);
}

}  // namespace qvoter
