#include "engines/complete.hpp"

#include <algorithm>
#include <numeric>

namespace qvoter {
namespace {

constexpr Node kRecentRates = 1 << 14;

}  // namespace

BirthDeath::BirthDeath(const Setup& setup)
    : rule_(setup.rule),
      run_(setup.runs[0]),
      node_count_(setup.graph.node_count()),
      attempt_rate_(node_count_ * rule_.rate_bound(run_.variant)),
      up_(setup.initial_state.empty()
              ? initial_up_count(node_count_, setup.runs[0].x0)
              : std::accumulate(setup.initial_state.begin(), setup.initial_state.end(), Node{0})),
      recent_rates_(std::min(kRecentRates, node_count_ + 1)),
      identity_(setup.seed, Stream::identity) {
  look_up_rates();
  if (!setup.keep_state) return;
  const std::vector<std::uint8_t> opinions = initial_state(setup);
  nodes_.reserve(node_count_);
  for (const int opinion : {1, 0}) {
    for (Node node = 0; node < node_count_; ++node) {
      if (opinions[node] == opinion) nodes_.push_back(node);
    }
  }
}

Counts BirthDeath::counts() const {
  const std::int64_t up = up_;
  return {up, up * (node_count_ - up), up * (node_count_ - 1)};
}

std::vector<std::uint8_t> BirthDeath::state(Node stride) const {
  std::vector<std::uint8_t> opinions(node_count_);
  for (Node i = 0; i < up_; ++i) opinions[nodes_[i]] = 1;
  return gather_opinions(node_count_, stride, [&](std::size_t node) { return opinions[node]; });
}

bool BirthDeath::attempt(Random& random) {
  const double draw = random.uniform() * attempt_rate_;
  if (draw >= total_rate()) return false;
  flip(draw < rates_.birth);
  return true;
}

void BirthDeath::flip(bool birth) {
  if (!nodes_.empty()) {
    const Node flipped = birth ? up_ + identity_.below(node_count_ - up_) : identity_.below(up_);
    std::swap(nodes_[flipped], nodes_[birth ? up_ : up_ - 1]);
  }
  up_ += birth ? 1 : -1;
  look_up_rates();
}

void BirthDeath::look_up_rates() {
  Rates& known = recent_rates_[up_ % kRecentRates];
  if (known.up != up_) {
    const Node down = node_count_ - up_;
    known = {up_,
             down == 0 ? 0 : down * rule_.rate(node_count_ - 1, false, up_, run_.p, run_.variant),
             up_ == 0 ? 0 : up_ * rule_.rate(node_count_ - 1, true, up_ - 1, run_.p, run_.variant)};
  }
  rates_ = known;
}

}  // namespace qvoter
