#include <algorithm>
#include <array>
#include <numeric>

#include "engines/attempt_clock.hpp"
#include "engines/chain.hpp"
#include "lanes/dispatch.hpp"
#include "lanes/opinions.hpp"
#include "lanes/planner.hpp"
#include "qvoter/monitor.hpp"

namespace qvoter {
namespace lanes {
namespace {

/// A sweep of fewer nodes is too short to share out.
constexpr Node kMinHelpedNodes = 4000;
constexpr std::size_t kLinkBatch = 2040, kMaxListedLinks = 1 << 19;

/// The nodes that are in each group in any lane.
std::vector<std::vector<Node>> group_members(const Setup& setup,
                                             const std::vector<std::uint64_t>& masks) {
  const Groups groups(setup.population);
  std::vector<std::vector<Node>> members(groups.size());
  for (Node node = 0; groups.size() > 0 && node < setup.graph.node_count(); ++node) {
    for (std::size_t type = 0; type < groups.types; ++type) {
      const std::size_t index = setup.population.classes[node] * groups.types + type;
      if (has_any_lane(&masks[index * kWords])) members[type].push_back(node);
    }
    if (groups.blocks > 0) members[groups.types + setup.population.blocks[node]].push_back(node);
    detail::poll_at(node);
  }
  return members;
}

/// Many runs at once: a node's state is one bit for each run.
class Lanes final : public Chain {
 public:
  Lanes(const Setup& setup, const Kernel& kernel)
      : graph_(setup.graph),
        kernel_(kernel),
        lane_count_(setup.runs.size()),
        updater_(setup.rule().table() ? make_table_updater(setup, kernel)
                                      : make_circuit_updater(setup, kernel)),
        planner_(*updater_, setup.threads > 1 && graph_.node_count() >= kMinHelpedNodes),
        clock_(graph_.node_count() * updater_->attempt_rate(), setup.seed),
        state_(setup, kernel.words),
        population_(setup.population),
        type_masks_(type_masks(setup)),
        members_(group_members(setup, type_masks_)) {}

  void advance(double to, double checkpoint) override {
    planner_.update(state_.data(), clock_.attempts_until(to, checkpoint));
  }

  void steer(const double* settings) override { updater_->steer(settings); }

  void count(Counts* counts, bool links) override {
    Tally up{};
    kernel_.count_up(state_.data(), graph_.node_count(), up);
    read(up, graph_.node_count(), [&](std::size_t lane, std::int64_t n) { counts[lane].up = n; });
    if (!links) return;
    if (!graph_.is_complete()) count_links(counts);
    for (Counts* lane = counts; lane != counts + lane_count_; ++lane) {
      if (graph_.is_complete()) lane->active_links = lane->up * (graph_.node_count() - lane->up);
      if (graph_.audience().is_regular()) lane->up_ends = lane->up * graph_.audience().max_degree();
    }
  }

  void count_groups(std::int64_t* up) override {
    const std::size_t types = population_.rules.size();
    // The largest type has what the others leave, and all nodes are quick to count.
    std::size_t rest = types > 1 ? 0 : members_.size();
    for (std::size_t type = 1; type < types; ++type) {
      if (members_[type].size() > members_[rest].size()) rest = type;
    }
    for (std::size_t group = 0; group < members_.size(); ++group) {
      if (group == rest) continue;
      const bool is_type = types > 1 && group < types;
      Tally tally{};
      kernel_.count_some_up(state_.data(), members_[group].data(), members_[group].size(),
                            is_type ? population_.classes.data() : nullptr,
                            &type_masks_[is_type ? group * kWords : 0], types * kWords, tally);
      read(tally, members_[group].size(),
           [&](std::size_t lane, std::int64_t n) { up[lane * members_.size() + group] = n; });
    }
    if (types == 1) return;
    Tally all{};
    kernel_.count_up(state_.data(), graph_.node_count(), all);
    read(all, graph_.node_count(), [&](std::size_t lane, std::int64_t n) {
      std::int64_t* const own = up + lane * members_.size();
      own[rest] = 0;
      own[rest] = n - std::accumulate(own, own + types, std::int64_t{0});
    });
  }

  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t run, Node stride) const override {
    return state_.in_lane(run, stride);
  }

  [[nodiscard]] std::uint64_t flips() const override { return 0; }

  void transfer(Archive& archive) override {
    updater_->transfer(archive);
    archive(clock_);
    state_.transfer(archive);
  }

 private:
  /// Those of some nodes from `node` on.
  void list_links(Node node) {
    const std::size_t wanted =
        graph_.edge_count() <= kMaxListedLinks ? graph_.edge_count() + 1 : kLinkBatch;
    first_ends_.resize(wanted + graph_.max_degree()), second_ends_.resize(first_ends_.size());
    const bool is_directed = graph_.is_directed();
    std::size_t size = 0;
    for (; node < graph_.node_count() && size < wanted; ++node) {
      const Node* neighbour = graph_.neighbours(node);
      for (const Node* end = neighbour + graph_.degree(node); neighbour != end; ++neighbour) {
        first_ends_[size] = node, second_ends_[size] = *neighbour;
        size += node < *neighbour || is_directed ? 1 : 0;
      }
    }
    listed_ = size, listed_until_ = node;
  }

  void count_links(Counts* counts) {
    Tally active{};
    Tally both_up{};  // Of directed links, those whose second end is up.
    const bool is_even = graph_.audience().is_regular(), is_directed = graph_.is_directed();
    for (Node node = 0; node < graph_.node_count();) {
      // A small graph's list is made once.
      if (node > 0 || listed_until_ < graph_.node_count()) list_links(node);
      node = listed_until_;
      kernel_.count_links(state_.data(), first_ends_.data(), second_ends_.data(), listed_, active,
                          is_even || is_directed ? nullptr : &both_up);
      if (is_directed && !is_even) {
        kernel_.count_some_up(state_.data(), second_ends_.data(), listed_, nullptr, nullptr, 0,
                              both_up);
      }
      detail::poll();
    }
    if (graph_.edge_count() > kMaxListedLinks) listed_until_ = 0;
    read(active, graph_.edge_count(),
         [&](std::size_t lane, std::int64_t n) { counts[lane].active_links = n; });
    if (is_even) return;
    read(both_up, graph_.edge_count(), [&](std::size_t lane, std::int64_t n) {
      counts[lane].up_ends = is_directed ? n : 2 * n + counts[lane].active_links;
    });
  }

  template <class Store>
  void read(const Tally& tally, std::uint64_t most, Store store) const {
    const int planes = 64 - __builtin_clzll(most | 1);
    for (std::size_t lane = 0; lane < lane_count_; ++lane) {
      std::uint64_t value = 0;
      for (int plane = planes - 1; plane >= 0; --plane) {
        value = 2 * value + ((tally.planes[plane][lane / 64] >> (lane % 64)) & 1);
      }
      store(lane, static_cast<std::int64_t>(value));
    }
  }

  const Graph& graph_;
  const Kernel& kernel_;
  std::size_t lane_count_;
  std::unique_ptr<Updater> updater_;
  Planner planner_;
  AttemptClock clock_;
  Opinions state_;
  const Population& population_;
  std::vector<std::uint64_t> type_masks_;
  std::vector<std::vector<Node>> members_;
  std::vector<Node> first_ends_;
  std::vector<Node> second_ends_;
  std::size_t listed_ = 0;
  Node listed_until_ = 0;
};

}  // namespace
}  // namespace lanes

std::unique_ptr<Chain> make_lanes(const Setup& setup, const std::string& instruction_set) {
  return std::make_unique<lanes::Lanes>(
      setup, lanes::choose_kernel(instruction_set, setup.runs.size(), setup.graph.node_count()));
}

}  // namespace qvoter
