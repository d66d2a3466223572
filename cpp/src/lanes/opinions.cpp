#include "lanes/opinions.hpp"

#include <algorithm>
#include <array>

#include "lanes/kernel.hpp"
#include "qvoter/monitor.hpp"
#include "random.hpp"

namespace qvoter::lanes {

Opinions::Opinions(const Setup& setup, std::size_t words)
    : node_count_(setup.graph.node_count()),
      lane_count_(setup.runs.size()),
      words_(words),
      bits_(detail::hot_buffer<std::uint64_t>(words * node_count_)) {
  if (!setup.initial_lanes.empty()) {
    for (Node node = 0; node < node_count_; ++node) {
      std::copy_n(&setup.initial_lanes[node * kWords], words, of(node));
    }
  } else if (!setup.initial_state.empty()) {
    for (Node node = 0; node < node_count_; ++node) {
      std::fill_n(of(node), words, -std::uint64_t{setup.initial_state[node]});
    }
  } else if (setup.draws == Draws::shared || setup.runs[0].from_hubs) {
    start_in_order(setup);
  } else {
    start_apart(setup);
  }
}

std::vector<std::uint8_t> Opinions::in_lane(std::size_t lane, Node stride) const {
  detail::poll();
  return gather_opinions(node_count_, stride, [&](std::size_t node) {
    return (bits_[node * words_ + lane / 64] >> (lane % 64)) & 1;
  });
}

// Only the words in use, so that a build with another number of them can carry on.
void Opinions::transfer(Archive& archive) {
  for (Node node = 0; node < node_count_; ++node) {
    for (std::size_t word = 0; word * 64 < lane_count_; ++word) archive(of(node)[word]);
    detail::poll_at(node);
  }
}

// The lanes share one order of the nodes, and each turns up its first round(x0 n).
void Opinions::start_in_order(const Setup& setup) {
  std::vector<std::pair<Node, std::size_t>> limits(lane_count_);
  for (std::size_t lane = 0; lane < lane_count_; ++lane) {
    limits[lane] = {initial_up_count(node_count_, setup.runs[lane].x0), lane};
  }
  std::sort(limits.rbegin(), limits.rend());
  std::array<std::uint64_t, kWords> up{};
  up.fill(~std::uint64_t{0});
  Random random(setup.seed, Stream::start);
  const std::vector<Node> hubs = setup.runs[0].from_hubs ? hubs_first(setup) : std::vector<Node>();
  for (Node rank = 0; rank < node_count_; ++rank) {
    for (; !limits.empty() && limits.back().first == rank; limits.pop_back()) {
      up[limits.back().second / 64] ^= std::uint64_t{1} << (limits.back().second % 64);
    }
    std::uint64_t* const place = of(hubs.empty() ? random.below(rank + 1) : hubs[rank]);
    for (std::size_t i = 0; i < words_; ++i) {
      if (hubs.empty()) of(rank)[i] = place[i];
      place[i] = up[i];
    }
    detail::poll_at(rank);
  }
}

// Each lane draws its own nodes, one after another with the chance that is still needed.
void Opinions::start_apart(const Setup& setup) {
  std::vector<Node> missing;
  missing.reserve(setup.runs.size());
  for (const Run& run : setup.runs) missing.push_back(initial_up_count(node_count_, run.x0));
  Random random(setup.seed, Stream::start);
  for (Node node = 0; node < node_count_; ++node) {
    for (std::size_t first = 0; first < lane_count_; first += 64) {
      std::uint64_t word = 0;
      for (std::size_t lane = first; lane < std::min(first + 64, lane_count_); ++lane) {
        const Node up = random.below(node_count_ - node) < missing[lane] ? 1 : 0;
        missing[lane] -= up, word |= std::uint64_t{up} << (lane - first);
      }
      of(node)[first / 64] = word;
    }
    detail::poll_at(node);
  }
}

}  // namespace qvoter::lanes
