#include "graphs/switching.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <set>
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
  static constexpr std::uint32_t kSlots = 15;

  struct alignas(64) Bucket {
    /// Those in use come first, and the others are 0.
    std::array<std::uint32_t, kSlots> tags;
    std::uint32_t count;
  };

  /// The hash is one to one, so the bucket and the tag together are the edge.
  struct Edge {
    std::uint32_t tag;
    Bucket* bucket;
  };

  EdgeSet(std::size_t edge_count, Node largest)
      : node_bits_(32 - __builtin_clz(largest)),
        mask_(bucket_count(edge_count, node_bits_) - 1),
        buckets_(mask_ + 1) {}

  Edge edge(Node u, Node v) {
    const std::uint64_t key = std::uint64_t{std::min(u, v)} << node_bits_ | std::max(u, v);
    const std::uint64_t hash = key * 0x9E3779B97F4A7C15;
    return {static_cast<std::uint32_t>(hash) | 1U << kTagBits,
            &buckets_[(hash >> kTagBits) & mask_]};
  }

  [[nodiscard]] bool contains(Edge edge) const {
    return place_of(edge) > 0 || (edge.bucket->count > kSlots && overflow_.count(pair(edge)) > 0);
  }

  void insert(Edge edge) {
    if (const std::uint32_t count = edge.bucket->count++; count < kSlots) {
      edge.bucket->tags[count] = edge.tag;
    } else {
      overflow_.insert(pair(edge));
    }
  }

  void erase(Edge edge) {
    const std::uint32_t place = place_of(edge), last = --edge.bucket->count;
    if (last < kSlots) {
      edge.bucket->tags[place - 1] = edge.bucket->tags[last], edge.bucket->tags[last] = 0;
      return;
    }
    const auto moved = overflow_.lower_bound({edge.bucket, place > 0 ? 0 : edge.tag});
    if (place > 0) edge.bucket->tags[place - 1] = moved->second;
    overflow_.erase(moved);
  }

 private:
  static constexpr int kTagBits = 31;
  static constexpr std::size_t kMostEdgesInBucket = 6;
  using Four [[gnu::vector_size(16)]] = std::int32_t;

  static std::size_t bucket_count(std::size_t edge_count, int node_bits) {
    std::size_t count = std::size_t{1} << std::max(0, 2 * node_bits - kTagBits);
    while (kMostEdgesInBucket * count < edge_count) count *= 2;
    return count;
  }

  static std::pair<Bucket*, std::uint32_t> pair(Edge edge) { return {edge.bucket, edge.tag}; }

  /// From 1, or 0 if it is not in its bucket. A count never looks like a tag.
  static std::uint32_t place_of(Edge edge) {
    Four found{};
#pragma GCC unroll 4
    for (int first = 0; first < 16; first += 4) {
      Four tags;
      std::memcpy(&tags, reinterpret_cast<const char*>(edge.bucket) + sizeof(Node) * first,
                  sizeof tags);
      found |= (tags == static_cast<std::int32_t>(edge.tag)) & (Four{1, 2, 3, 4} + first);
    }
    std::array<std::uint64_t, 2> halves{};
    std::memcpy(halves.data(), &found, sizeof found);
    const std::uint64_t either = halves[0] | halves[1];
    return static_cast<std::uint32_t>(either | either >> 32);
  }

  int node_bits_;
  std::size_t mask_;
  detail::Buffer<Bucket> buckets_;
  std::set<std::pair<Bucket*, std::uint32_t>> overflow_;
};

}  // namespace

[[gnu::flatten]] void mix_by_switches(std::vector<Node>& ends, Random& shared) {
  Random random = shared;
  const std::size_t edge_count = ends.size() / 2;
  if (edge_count < 2) return;
  detail::Buffer<Node> mixed(ends.begin(), ends.end());
  EdgeSet edges(edge_count, *std::max_element(ends.begin(), ends.end()));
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
  shared = random;
}

}  // namespace qvoter
