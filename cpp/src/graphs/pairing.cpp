#include "graphs/pairing.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "graphs/rows.hpp"
#include "qvoter/monitor.hpp"

namespace qvoter {
namespace {

constexpr int kRepairAttempts = 1000;
constexpr std::size_t kPairsAtOnce = 128;

class Multigraph {
 public:
  Multigraph(const std::vector<Node>& degrees, Random& random) : random_(random) {
    rows_.offsets.resize(degrees.size() + 1);
    std::partial_sum(degrees.begin(), degrees.end(), rows_.offsets.begin() + 1);
    rows_.neighbours.resize(rows_.offsets.back());
    for (Node node = 0; node < degrees.size(); ++node) {
      std::fill(begin(node), end(node), node);
      detail::poll_at(node);
    }
    pair_stubs();
  }

  std::optional<Graph> repaired() && {
    std::vector<Node> faulty;
    for (Node node = 0; node + 1 < rows_.offsets.size(); ++node) {
      if (!sort(node)) faulty.push_back(node);  // A loop stands twice in its row, too.
      detail::poll_at(node);
    }
    for (const Node node : faulty) {
      while (!sort(node)) {
        if (!switch_away(node, *std::adjacent_find(begin(node), end(node)))) return std::nullopt;
      }
      detail::poll();
    }
    return Graph(std::move(rows_));
  }

 private:
  Node* begin(Node node) { return rows_.neighbours.data() + rows_.offsets[node]; }
  Node* end(Node node) { return rows_.neighbours.data() + rows_.offsets[node + 1]; }
  bool sort(Node node) { return sort_row(begin(node), static_cast<Node>(end(node) - begin(node))); }
  bool can_join(Node u, Node v) { return u != v && std::find(begin(u), end(u), v) == end(u); }
  void replace(Node node, Node from, Node to) { *std::find(begin(node), end(node), from) = to; }

  // Each stub starts out holding its own node, so exchanging two stubs' entries joins them.
  void pair_stubs() {
    const std::size_t count = rows_.neighbours.size();
    detail::Buffer<std::uint32_t> stubs(count);
    std::iota(stubs.begin(), stubs.end(), 0);
    std::array<std::size_t, kPairsAtOnce> picks{};
    for (std::size_t first = 0; first < count; first += 2 * kPairsAtOnce) {
      const std::size_t pairs = std::min(kPairsAtOnce, (count - first) / 2);
      for (std::size_t i = 0; i < pairs; ++i) {
        const std::size_t second = first + 2 * i + 1;
        picks[i] = second + random_.below(count - second);
        __builtin_prefetch(&stubs[picks[i]]);
      }
      std::uint32_t* batch = &stubs[first];
      for (std::size_t i = 0; i < pairs; ++i) {
        std::swap(batch[2 * i + 1], stubs[picks[i]]);
        __builtin_prefetch(&rows_.neighbours[batch[2 * i]]);
        __builtin_prefetch(&rows_.neighbours[batch[2 * i + 1]]);
      }
      for (std::size_t i = 0; i < pairs; ++i) {
        std::swap(rows_.neighbours[batch[2 * i]], rows_.neighbours[batch[2 * i + 1]]);
      }
      detail::poll();
    }
  }

  // Replaces u-v and a random x-y by u-x and v-y.
  bool switch_away(Node u, Node v) {
    for (int attempt = 0; attempt < kRepairAttempts; ++attempt) {
      const std::uint32_t stub = random_.below(rows_.neighbours.size());
      const auto after = std::upper_bound(rows_.offsets.begin(), rows_.offsets.end(), stub);
      const auto x = static_cast<Node>(after - rows_.offsets.begin() - 1);
      const Node y = rows_.neighbours[stub];
      if (x == y || !can_join(u, x) || !can_join(v, y)) continue;
      replace(u, v, x), replace(v, u, y), replace(x, y, u), replace(y, x, v);
      for (const Node changed : {v, x, y}) sort(changed);
      return true;
    }
    return false;
  }

  Random& random_;
  detail::Rows rows_;
};

}  // namespace

std::optional<Graph> pair_and_repair(const std::vector<Node>& degrees, Random& random) {
  return Multigraph(degrees, random).repaired();
}

}  // namespace qvoter
