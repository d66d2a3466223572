#include "graphs/switching.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "qvoter/monitor.hpp"

namespace qvoter {
namespace {

constexpr std::uint64_t kAttemptsPerEdge = 20;
constexpr std::uint64_t kMinAttempts = 2048;
constexpr std::size_t kBatch = 32;

/// Open addressing with linear probing. No edge has the key zero, which marks a free slot.
class EdgeSet {
 public:
  explicit EdgeSet(std::size_t edge_count) : slots_(5 * edge_count) {}

  [[nodiscard]] bool contains(Node u, Node v) const { return slots_[find(key(u, v))] != 0; }
  void insert(Node u, Node v) { slots_[find(key(u, v))] = key(u, v); }
  void prefetch(Node u, Node v) const { __builtin_prefetch(&slots_[home(key(u, v))]); }

  void erase(Node u, Node v) {
    std::size_t hole = find(key(u, v));
    for (std::size_t slot = after(hole); slots_[slot] != 0; slot = after(slot)) {
      // Unsigned differences wrap around, as the probes do.
      if (slot - home(slots_[slot]) >= slot - hole) {
        slots_[hole] = slots_[slot];
        hole = slot;
      }
    }
    slots_[hole] = 0;
  }

 private:
  static std::uint64_t key(Node u, Node v) {
    return std::uint64_t{std::min(u, v)} << 32 | std::max(u, v);
  }
  [[nodiscard]] std::size_t home(std::uint64_t edge) const {
    const Scaled mixed = scale(edge, 0x9E3779B97F4A7C15);
    return scale((mixed.index ^ mixed.rest) * 0xBF58476D1CE4E5B9, slots_.size()).index;
  }
  [[nodiscard]] std::size_t after(std::size_t slot) const {
    return slot + 1 == slots_.size() ? 0 : slot + 1;
  }
  [[nodiscard]] std::size_t find(std::uint64_t edge) const {
    std::size_t slot = home(edge);
    while (slots_[slot] != 0 && slots_[slot] != edge) slot = after(slot);
    return slot;
  }

  detail::Buffer<std::uint64_t> slots_;
};

}  // namespace

void mix_by_switches(std::vector<Node>& ends, Random& random) {
  const std::size_t edge_count = ends.size() / 2;
  if (edge_count < 2) return;
  EdgeSet edges(edge_count);
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    edges.insert(ends[2 * edge], ends[2 * edge + 1]);
    detail::poll_at(edge);
  }
  // A refused switch counts as a step: retrying would favour graphs that allow many switches.
  const std::uint64_t attempts = std::max(kMinAttempts, kAttemptsPerEdge * edge_count);
  std::array<std::pair<std::size_t, std::size_t>, kBatch> picks{};
  for (std::uint64_t done = 0; done < attempts; done += kBatch) {
    for (auto& [a, b] : picks) {
      a = random.below(ends.size()), b = random.below(ends.size());
      __builtin_prefetch(&ends[a]), __builtin_prefetch(&ends[b]);
    }
    for (const auto& [a, b] : picks) {
      edges.prefetch(ends[a], ends[a ^ 1]), edges.prefetch(ends[b], ends[b ^ 1]);
      edges.prefetch(ends[b], ends[a ^ 1]), edges.prefetch(ends[a], ends[b ^ 1]);
    }
    for (const auto& [a, b] : picks) {
      const Node u = ends[a], v = ends[a ^ 1], x = ends[b], y = ends[b ^ 1];
      if (x == v || u == y || edges.contains(x, v) || edges.contains(u, y)) continue;
      edges.erase(u, v), edges.erase(x, y);
      edges.insert(x, v), edges.insert(u, y);
      std::swap(ends[a], ends[b]);
    }
    detail::poll();
  }
}

}  // namespace qvoter
