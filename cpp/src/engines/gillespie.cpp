#include <algorithm>
#include <cmath>
#include <functional>

#include "engines/complete.hpp"
#include "engines/event_loop.hpp"
#include "engines/node_codes.hpp"
#include "engines/weight_tree.hpp"

namespace qvoter {
namespace {

/// Nodes grouped by flip rate. Situations of equal rate share a group, so most neighbours of a
/// flipped node need not move.
class RateGroups {
 public:
  explicit RateGroups(const Setup& setup)
      : graph_(setup.graph),
        situations_(setup),
        nodes_(setup, situations_),
        unit_(std::ldexp(1.0, 61 - std::ilogb(graph_.node_count()) - rate_digits(setup.rule()))),
        weights_(distinct_weights()),
        members_(weights_.size()),
        tree_(weights_.size()),
        positions_(graph_.node_count()) {
    for (const double rate : situations_.rate) {
      const auto found =
          std::lower_bound(weights_.begin(), weights_.end(), weight(rate), std::greater<>());
      group_of_.push_back(static_cast<std::uint32_t>(found - weights_.begin()));
    }
    for (Node node = 0; node < graph_.node_count(); ++node) {
      join(node, group_of_[nodes_.codes[node]]);
      detail::poll_at(node);
    }
  }

  [[nodiscard]] double total_rate() const { return static_cast<double>(tree_.total()) / unit_; }
  [[nodiscard]] const Counts& counts() const { return nodes_.counts; }
  [[nodiscard]] std::vector<std::uint8_t> state(Node stride) const { return nodes_.state(stride); }

  void count_groups(std::int64_t* up) const { nodes_.count_groups(up); }

  void flip_one(Random& random) {
    const std::size_t group = tree_.find(scale(random.next(), tree_.total()).index);
    const Node node = members_[group][random.below(members_[group].size())];
    if (!nodes_.is_plain()) {
      nodes_.flip(node, situations_.link_change[nodes_.codes[node]],
                  [&](Node changed, std::uint32_t code) { recode(changed, code); });
      return;
    }
    const Node degree = graph_.degree(node);
    const Node* neighbours = graph_.neighbours(node);
    const std::uint32_t code = nodes_.codes[node];
    const int shift = book_flip(nodes_.counts, code, degree, situations_.link_change[code]);
    recode(node, code ^ 1);
    for (Node i = 0; i < degree; ++i) {
      recode(neighbours[i], nodes_.codes[neighbours[i]] + shift);
    }
  }

  void transfer(Archive& archive) {
    nodes_.transfer(archive);
    archive(members_, positions_);
    tree_.transfer(archive);
  }

 private:
  /// Every rate is at most two to this power.
  [[nodiscard]] int rate_digits(const Rule& rule) const {
    return rule.table() ? std::ilogb(std::max(situations_.max_rate(), 1e-200)) + 1 : 0;
  }

  // Rounded up, so that no positive rate becomes zero.
  [[nodiscard]] std::uint64_t weight(double rate) const {
    return static_cast<std::uint64_t>(std::ceil(rate * unit_));
  }

  [[nodiscard]] std::vector<std::uint64_t> distinct_weights() const {
    std::vector<std::uint64_t> weights;
    weights.reserve(situations_.rate.size());
    for (const double rate : situations_.rate) weights.push_back(weight(rate));
    std::sort(weights.begin(), weights.end(), std::greater<>());
    weights.erase(std::unique(weights.begin(), weights.end()), weights.end());
    return weights;
  }

  void recode(Node node, std::uint32_t code) {
    const std::uint32_t from = group_of_[nodes_.codes[node]];
    const std::uint32_t to = group_of_[code];
    nodes_.codes[node] = code;
    if (from != to) leave(node, from), join(node, to);
  }

  void join(Node node, std::uint32_t group) {
    positions_[node] = static_cast<Node>(members_[group].size());
    members_[group].push_back(node);
    tree_.add(group, weights_[group]);
  }

  void leave(Node node, std::uint32_t group) {
    const Node last = members_[group].back();
    members_[group][positions_[node]] = last;
    positions_[last] = positions_[node];
    members_[group].pop_back();
    tree_.add(group, -weights_[group]);
  }

  const Graph& graph_;
  Situations situations_;
  NodeCodes<std::uint32_t> nodes_;
  /// The weight of rate 1: small enough that the total fits, which leaves a rate 32 digits.
  double unit_;
  std::vector<std::uint64_t> weights_;
  std::vector<std::vector<Node>> members_;
  WeightTree tree_;
  detail::Buffer<Node> positions_;
  std::vector<std::uint32_t> group_of_;
};

}  // namespace

std::unique_ptr<EventChain> make_gillespie(const Setup& setup) {
  if (!setup.graph.is_complete()) return std::make_unique<EventLoop<RateGroups>>(setup);
  if (setup.is_plain()) return std::make_unique<EventLoop<BirthDeath>>(setup);
  return std::make_unique<EventLoop<CellCounts>>(setup);
}

}  // namespace qvoter
