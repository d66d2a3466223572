#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "engines/chain.hpp"
#include "qvoter/buffer.hpp"
#include "qvoter/monitor.hpp"

namespace qvoter {

/// A node's situation is its type and degrees, its numbers of up neighbours and its own opinion,
/// packed as first + 2 * up_neighbours + opinion. A flip then adds +2 or -2 to every listener's,
/// whatever that one thinks. With layers, the numbers are the digits of `up_neighbours`.
class Situations {
 public:
  explicit Situations(const Setup& setup);
  [[nodiscard]] double max_rate() const { return *std::max_element(rate.begin(), rate.end()); }
  /// Each rate as a share of the largest, in units of 2^-63.
  [[nodiscard]] std::vector<std::uint64_t> acceptance() const;
  [[nodiscard]] std::uint32_t code(const Setup& setup, Node node,
                                   const std::vector<std::uint8_t>& opinions) const;

  /// For a plain setup, by degree.
  std::vector<std::uint32_t> first;
  std::vector<double> rate;
  /// When a node in this situation flips, the change in the number of its neighbours that oppose
  /// it.
  std::vector<std::int32_t> link_change;

 private:
  std::uint32_t add(const Rule& rule, const Run& run, const PerLayer& degrees);

  std::map<std::pair<std::size_t, PerLayer>, std::uint32_t> first_by_kind_;
};

/// Books the flip of a node on a plain setup, and returns what it adds to each neighbour's code.
inline int book_flip(Counts& counts, std::uint32_t code, Node degree, std::int32_t link_change) {
  const int direction = 1 - 2 * static_cast<int>(code & 1);
  counts.up += direction;
  counts.up_ends += std::int64_t{direction} * degree;
  counts.active_links += link_change;
  return 2 * direction;
}

/// Every node's situation, and the counts that follow from them.
template <class Code>
struct NodeCodes {
  NodeCodes(const Setup& setup, const Situations& situations)
      : codes(setup.graph.node_count()),
        graph_(setup.graph),
        groups_(setup.population),
        up_by_cell_(groups_.cell_count()) {
    const std::vector<std::uint8_t> opinions = initial_state(setup);
    if (!setup.is_plain()) cells_ = groups_.cells(setup, 0);
    for (Node node = 0; node < codes.size(); ++node) {
      codes[node] = static_cast<Code>(situations.code(setup, node, opinions));
      const std::int64_t up = opinions[node];
      counts.up += up;
      counts.up_ends += up * graph_.audience().degree(node);
      counts.active_links +=
          (graph_.degree(node) - std::int64_t{situations.link_change[codes[node]]}) / 2;
      if (!cells_.empty()) up_by_cell_[cells_[node]] += up;
      detail::poll_at(node);
    }
    if (!graph_.is_directed()) counts.active_links /= 2;
  }

  [[nodiscard]] bool is_plain() const { return cells_.empty(); }

  /// For any setup. `recode(node, code)` must store the code.
  template <class Recode>
  void flip(Node node, std::int32_t link_change, Recode recode) {
    const std::uint32_t code = codes[node];
    const int shift = book_flip(counts, code, graph_.audience().degree(node), link_change);
    if (!cells_.empty()) up_by_cell_[cells_[node]] += shift / 2;
    recode(node, code ^ 1);
    for (std::size_t layer = 0; layer < graph_.layer_count(); ++layer) {
      const Graph& audience = graph_.layer(layer).audience();
      const Node* const listeners = audience.neighbours(node);
      for (Node i = 0; i < audience.degree(node); ++i) {
        const Node listener = listeners[i];
        auto step = static_cast<std::uint32_t>(shift);
        for (std::size_t later = layer + 1; later < graph_.layer_count(); ++later) {
          step *= graph_.layer(later).degree(listener) + 1;
        }
        if (graph_.is_directed()) counts.active_links += (codes[listener] ^ code) & 1 ? -1 : 1;
        recode(listener, codes[listener] + step);
      }
    }
  }

  void count_groups(std::int64_t* up) const { groups_.sum_cells(up_by_cell_, up); }
  void transfer(Archive& archive) { archive(codes, counts, up_by_cell_); }

  [[nodiscard]] std::vector<std::uint8_t> state(Node stride) const {
    return gather_opinions(codes.size(), stride, [&](std::size_t node) { return codes[node] & 1; });
  }

  detail::Buffer<Code> codes;
  Counts counts;

 private:
  const Graph& graph_;
  Groups groups_;
  std::vector<std::uint16_t> cells_;
  std::vector<std::int64_t> up_by_cell_;
};

}  // namespace qvoter
