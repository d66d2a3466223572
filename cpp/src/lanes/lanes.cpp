#include <algorithm>
#include <array>
#include <numeric>

#include "engines/attempt_clock.hpp"
#include "engines/chain.hpp"
#include "lanes/compiled_rule.hpp"
#include "lanes/compiled_table.hpp"
#include "lanes/dispatch.hpp"
#include "lanes/planner.hpp"
#include "qvoter/monitor.hpp"

namespace qvoter {
namespace lanes {
namespace {

/// Below this the state sits in cache, and prefetching only costs.
constexpr std::size_t kLargeStateBytes = 1 << 20;
constexpr std::size_t kLinkBatch = 2040;

std::unique_ptr<LaneRule> compile(const Setup& setup) {
  if (setup.rule.table())
    return std::make_unique<CompiledTable>(setup.graph, setup.rule, setup.runs);
  return std::make_unique<CompiledRule>(setup.rule, setup.runs);
}

/// Many runs at once: a node's state is one bit for each run.
class Lanes final : public Chain {
 public:
  Lanes(const Setup& setup, const Kernel& kernel)
      : graph_(setup.graph),
        kernel_(kernel),
        lane_count_(setup.runs.size()),
        compiled_(compile(setup)),
        planner_(setup.graph, setup.rule, *compiled_, setup.seed),
        clock_(graph_.node_count() * compiled_->attempt_rate(), setup.seed),
        state_(kernel.words * graph_.node_count()) {
    Random random(setup.seed, Stream::coins);
    for (std::uint64_t& word : coins_) word = random.next();
    if (setup.initial_state.empty()) {
      start_in_order(setup);
      return;
    }
    for (Node node = 0; node < graph_.node_count(); ++node) {
      std::fill_n(words(node), kernel.words, -std::uint64_t{setup.initial_state[node]});
    }
  }

  void advance(double to, double checkpoint) override {
    const bool prefetch = state_.size() * sizeof(std::uint64_t) > kLargeStateBytes;
    for (std::uint64_t left = clock_.attempts_until(to, checkpoint); left > 0;) {
      const std::size_t size = std::min<std::uint64_t>(left, Planner::kBatch);
      compiled_->update(kernel_, state_.data(), planner_.plan(size, prefetch), size, coins_.data(),
                        prefetch);
      left -= size;
      detail::poll();
    }
  }

  void count(Counts* counts, bool links) override {
    Tally up{};
    kernel_.count_up(state_.data(), graph_.node_count(), up);
    read(up, graph_.node_count(), counts, &Counts::up);
    if (!links) return;
    if (!graph_.is_complete()) count_links(counts);
    for (Counts* lane = counts; lane != counts + lane_count_; ++lane) {
      if (graph_.is_complete()) lane->active_links = lane->up * (graph_.node_count() - lane->up);
      if (graph_.is_regular()) lane->up_ends = lane->up * graph_.max_degree();
    }
  }

  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t run, Node stride) const override {
    detail::poll();
    return gather_opinions(graph_.node_count(), stride, [&](std::size_t node) {
      return (state_[node * kernel_.words + run / 64] >> (run % 64)) & 1;
    });
  }

  [[nodiscard]] std::uint64_t flips() const override { return 0; }

  // Only the words in use, so that a build with another number of them can carry on.
  void transfer(Archive& archive) override {
    planner_.transfer(archive);
    archive(clock_, coins_);
    for (Node node = 0; node < graph_.node_count(); ++node) {
      for (std::size_t word = 0; word * 64 < lane_count_; ++word) archive(words(node)[word]);
      detail::poll_at(node);
    }
  }

 private:
  std::uint64_t* words(Node node) { return &state_[node * kernel_.words]; }

  // The lanes share one order of the nodes, and each turns up its first round(x0 n).
  void start_in_order(const Setup& setup) {
    std::vector<std::pair<Node, std::size_t>> limits(lane_count_);
    for (std::size_t lane = 0; lane < lane_count_; ++lane) {
      limits[lane] = {initial_up_count(graph_.node_count(), setup.runs[lane].x0), lane};
    }
    std::sort(limits.rbegin(), limits.rend());
    std::array<std::uint64_t, kWords> up{};
    up.fill(~std::uint64_t{0});
    Random random(setup.seed, Stream::start);
    const std::vector<Node> hubs =
        setup.runs[0].from_hubs ? hubs_first(setup) : std::vector<Node>();
    for (Node rank = 0; rank < graph_.node_count(); ++rank) {
      for (; !limits.empty() && limits.back().first == rank; limits.pop_back()) {
        up[limits.back().second / 64] ^= std::uint64_t{1} << (limits.back().second % 64);
      }
      std::uint64_t* const place = words(hubs.empty() ? random.below(rank + 1) : hubs[rank]);
      for (std::size_t i = 0; i < kernel_.words; ++i) {
        if (hubs.empty()) words(rank)[i] = place[i];
        place[i] = up[i];
      }
      detail::poll_at(rank);
    }
  }

  void count_links(Counts* counts) {
    Tally active{};
    Tally both_up{};
    std::array<Node, kLinkBatch> first_ends{};
    std::array<Node, kLinkBatch> second_ends{};
    std::size_t size = 0;
    const auto flush = [&] {
      kernel_.count_links(state_.data(), first_ends.data(), second_ends.data(), size, active,
                          graph_.is_regular() ? nullptr : &both_up);
      size = 0;
      detail::poll();
    };
    for (Node node = 0; node < graph_.node_count(); ++node) {
      const Node* neighbour = graph_.neighbours(node);
      for (const Node* end = neighbour + graph_.degree(node); neighbour != end; ++neighbour) {
        first_ends[size] = node, second_ends[size] = *neighbour;
        size += node < *neighbour ? 1 : 0;
        if (size == kLinkBatch) flush();
      }
    }
    flush();
    read(active, graph_.edge_count(), counts, &Counts::active_links);
    if (graph_.is_regular()) return;
    read(both_up, graph_.edge_count(), counts, &Counts::up_ends);
    for (Counts* lane = counts; lane != counts + lane_count_; ++lane) {
      lane->up_ends = 2 * lane->up_ends + lane->active_links;
    }
  }

  void read(const Tally& tally, std::uint64_t most, Counts* counts,
            std::int64_t Counts::* field) const {
    const int planes = 64 - __builtin_clzll(most | 1);
    for (std::size_t lane = 0; lane < lane_count_; ++lane) {
      std::uint64_t value = 0;
      for (int plane = planes - 1; plane >= 0; --plane) {
        value = 2 * value + ((tally.planes[plane][lane / 64] >> (lane % 64)) & 1);
      }
      counts[lane].*field = static_cast<std::int64_t>(value);
    }
  }

  const Graph& graph_;
  const Kernel& kernel_;
  std::size_t lane_count_;
  std::unique_ptr<LaneRule> compiled_;
  Planner planner_;
  AttemptClock clock_;
  detail::Buffer<std::uint64_t> state_;
  std::array<std::uint64_t, 4 * kWords> coins_{};
};

}  // namespace
}  // namespace lanes

std::unique_ptr<Chain> make_lanes(const Setup& setup, const std::string& instruction_set) {
  return std::make_unique<lanes::Lanes>(
      setup, lanes::choose_kernel(instruction_set, setup.runs.size(), setup.graph.node_count()));
}

}  // namespace qvoter
