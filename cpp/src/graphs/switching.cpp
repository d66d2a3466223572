#include "graphs/switching.hpp"

#include <algorithm>
#include <array>
#include <unordered_set>
#include <utility>

#include "qvoter/monitor.hpp"

namespace qvoter {
namespace {

constexpr std::uint64_t kAttemptsPerEdge = 20;
constexpr std::uint64_t kMinAttempts = 2048;
constexpr std::size_t kBatch = 32;
constexpr std::size_t kLag = 8;

/// A hash table whose buckets are cache lines, searched without a branch. The few edges that do
/// not fit in theirs go to a set apart.
class EdgeSet {
 public:
  struct alignas(64) Bucket {
    /// No edge has the key zero, which marks a free slot.
    std::array<std::uint64_t, 7> keys;
    std::uint64_t overflowed;
  };

  struct Edge {
    std::uint64_t key;
    Bucket* bucket;
  };

  explicit EdgeSet(std::size_t edge_count) : buckets_(edge_count / 3 + 1) {}

  Edge edge(Node u, Node v) {
    const std::uint64_t key = std::uint64_t{std::min(u, v)} << 32 | std::max(u, v);
    const Scaled mixed = scale(key, 0x9E3779B97F4A7C15);
    return {key, &buckets_[scale(mixed.index ^ mixed.rest, buckets_.size()).index]};
  }

  [[nodiscard]] bool contains(Edge edge) const {
    return slot_of(edge.key, *edge.bucket) != kNone ||
           (edge.bucket->overflowed > 0 && overflow_.count(edge.key) > 0);
  }

  void insert(Edge edge) {
    if (const std::size_t slot = slot_of(0, *edge.bucket); slot != kNone) {
      edge.bucket->keys[slot] = edge.key;
    } else {
      overflow_.insert(edge.key), ++edge.bucket->overflowed;
    }
  }

  void erase(Edge edge) {
    if (const std::size_t slot = slot_of(edge.key, *edge.bucket); slot != kNone) {
      edge.bucket->keys[slot] = 0;
    } else {
      overflow_.erase(edge.key), --edge.bucket->overflowed;
    }
  }

 private:
  static constexpr std::size_t kNone = 7;

  static std::size_t slot_of(std::uint64_t key, const Bucket& bucket) {
    std::size_t found = kNone;
#pragma GCC unroll 8
    for (std::size_t slot = 0; slot < kNone; ++slot)
      found = bucket.keys[slot] == key ? slot : found;
    return found;
  }

  detail::Buffer<Bucket> buckets_;
  std::unordered_set<std::uint64_t> overflow_;
};

}  // namespace

void mix_by_switches(std::vector<Node>& ends, Random& random) {
  const std::size_t edge_count = ends.size() / 2;
  if (edge_count < 2) return;
  detail::Buffer<Node> mixed(ends.begin(), ends.end());
  EdgeSet edges(edge_count);
  for (std::size_t edge = 0; edge < edge_count; ++edge) {
    edges.insert(edges.edge(ends[2 * edge], ends[2 * edge + 1]));
    detail::poll_at(edge);
  }
  // A refused switch counts as a step: retrying would favour graphs that allow many switches.
  const std::uint64_t wanted = std::max(kMinAttempts, kAttemptsPerEdge * edge_count);
  const std::uint64_t attempts = (wanted + kBatch - 1) / kBatch * kBatch;
  // Each attempt is drawn, then has its buckets fetched, and is then made, kLag turns apart.
  std::array<std::pair<Node, Node>, 4 * kLag> picks{};
  const auto touched = [&](std::uint64_t attempt) {
    const auto [a, b] = picks[attempt % picks.size()];
    const Node u = mixed[a], v = mixed[a ^ 1], x = mixed[b], y = mixed[b ^ 1];
    return std::array{edges.edge(u, v), edges.edge(x, y), edges.edge(x, v), edges.edge(u, y)};
  };
  for (std::uint64_t turn = 0; turn < attempts + 2 * kLag; ++turn) {
    if (turn < attempts) {
      auto& [a, b] = picks[turn % picks.size()];
      a = random.below(mixed.size()), b = random.below(mixed.size());
      __builtin_prefetch(&mixed[a]), __builtin_prefetch(&mixed[b]);
    }
    for (const auto& edge : touched(turn - kLag)) __builtin_prefetch(edge.bucket);
    detail::poll_at(turn);
    if (turn < 2 * kLag) continue;
    const auto [a, b] = picks[(turn - 2 * kLag) % picks.size()];
    const auto [first, second, new_first, new_second] = touched(turn - 2 * kLag);
    if (mixed[b] == mixed[a ^ 1] || mixed[a] == mixed[b ^ 1]) continue;
    if (edges.contains(new_first) || edges.contains(new_second)) continue;
    edges.erase(first), edges.erase(second);
    edges.insert(new_first), edges.insert(new_second);
    std::swap(mixed[a], mixed[b]);
  }
  std::copy(mixed.begin(), mixed.end(), ends.begin());
}

}  // namespace qvoter
