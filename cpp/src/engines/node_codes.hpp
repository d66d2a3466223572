#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engines/chain.hpp"
#include "qvoter/buffer.hpp"
#include "qvoter/monitor.hpp"

namespace qvoter {

/// A node's situation is its degree, its number of up neighbours and its own opinion, packed as
/// first[degree] + 2 * up_neighbours + opinion. A flip then adds +2 or -2 to every neighbour's,
/// whatever that neighbour thinks.
struct Situations {
  Situations(const Graph& graph, const Rule& rule, const Run& run);
  [[nodiscard]] double max_rate() const { return *std::max_element(rate.begin(), rate.end()); }

  std::vector<std::uint32_t> first;
  std::vector<double> rate;
  /// The change in the number of active links when a node in this situation flips.
  std::vector<std::int32_t> link_change;
};

/// Every node's situation, and the counts that follow from them.
template <class Code>
struct Population {
  Population(const Setup& setup, const Situations& situations) : codes(setup.graph.node_count()) {
    const std::vector<std::uint8_t> opinions = initial_state(setup);
    for (Node node = 0; node < codes.size(); ++node) {
      const Node degree = setup.graph.degree(node);
      const Node* neighbours = setup.graph.neighbours(node);
      Node up_neighbours = 0;
      for (Node i = 0; i < degree; ++i) up_neighbours += opinions[neighbours[i]];
      const std::int64_t up = opinions[node];
      codes[node] = static_cast<Code>(situations.first[degree] + 2 * up_neighbours + up);
      counts.up += up;
      counts.up_ends += up * degree;
      counts.active_links += up * (degree - up_neighbours);
      detail::poll_at(node);
    }
  }

  [[nodiscard]] std::vector<std::uint8_t> state(Node stride) const {
    return gather_opinions(codes.size(), stride, [&](std::size_t node) { return codes[node] & 1; });
  }

  detail::Buffer<Code> codes;
  Counts counts;
};

/// Books the flip of a node, and returns what it adds to each neighbour's situation.
inline int book_flip(Counts& counts, std::uint32_t code, Node degree, std::int32_t link_change) {
  const int direction = 1 - 2 * static_cast<int>(code & 1);
  counts.up += direction;
  counts.up_ends += std::int64_t{direction} * degree;
  counts.active_links += link_change;
  return 2 * direction;
}

}  // namespace qvoter
