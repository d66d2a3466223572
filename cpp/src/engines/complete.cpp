#include "engines/complete.hpp"

#include <algorithm>
#include <numeric>

namespace qvoter {
namespace {

constexpr Node kRecentRates = 1 << 14;

Counts complete_counts(std::int64_t up, std::int64_t node_count) {
  return {up, up * (node_count - up), up * (node_count - 1)};
}

}  // namespace

BirthDeath::BirthDeath(const Setup& setup)
    : rule_(setup.rule()),
      run_(setup.runs[0]),
      node_count_(setup.graph.node_count()),
      attempt_rate_(node_count_ * rule_.rate_bound(run_.variant)),
      up_(setup.initial_state.empty()
              ? initial_up_count(node_count_, setup.runs[0].x0)
              : std::accumulate(setup.initial_state.begin(), setup.initial_state.end(), Node{0})),
      recent_rates_(std::make_shared<std::vector<Rates>>(std::min(kRecentRates, node_count_ + 1))),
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

Counts BirthDeath::counts() const { return complete_counts(up_, node_count_); }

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
  Rates& known = (*recent_rates_)[up_ % kRecentRates];
  if (known.up != up_) {
    const Node down = node_count_ - up_;
    known = {up_,
             down == 0 ? 0 : down * rule_.rate(node_count_ - 1, false, up_, run_.p, run_.variant),
             up_ == 0 ? 0 : up_ * rule_.rate(node_count_ - 1, true, up_ - 1, run_.p, run_.variant)};
  }
  rates_ = known;
}

CellCounts::CellCounts(const Setup& setup)
    : setup_(setup),
      groups_(setup.population),
      node_count_(setup.graph.node_count()),
      up_by_cell_(groups_.cell_count()),
      nodes_(groups_.cell_count()),
      rates_(2 * groups_.cell_count()),
      recent_ups_(
          std::make_shared<std::vector<Node>>(std::min(kRecentRates, node_count_ + 1), ~Node{0})),
      identity_(setup.seed, Stream::identity) {
  for (const Rule& rule : setup.population.rules) {
    attempt_rate_ = std::max(attempt_rate_, node_count_ * rule.rate_bound(setup.runs[0].variant));
  }
  recent_rates_ = std::make_shared<std::vector<double>>(2 * setup.population.rules.size() *
                                                        recent_ups_->size());
  const std::vector<std::uint8_t> opinions = initial_state(setup);
  const std::vector<std::uint16_t> cells = groups_.cells(setup, 0);
  for (const int opinion : {1, 0}) {
    for (Node node = 0; node < node_count_; ++node) {
      if (opinions[node] != opinion) continue;
      nodes_[cells[node]].push_back(node);
      up_ += opinion, up_by_cell_[cells[node]] += opinion;
    }
  }
  look_up_rates();
}

Counts CellCounts::counts() const { return complete_counts(up_, node_count_); }

std::vector<std::uint8_t> CellCounts::state(Node stride) const {
  std::vector<std::uint8_t> opinions(node_count_);
  for (std::size_t cell = 0; cell < nodes_.size(); ++cell) {
    for (std::int64_t i = 0; i < up_by_cell_[cell]; ++i) opinions[nodes_[cell][i]] = 1;
  }
  return gather_opinions(node_count_, stride, [&](std::size_t node) { return opinions[node]; });
}

bool CellCounts::attempt(Random& random) {
  const double draw = random.uniform() * attempt_rate_;
  if (draw >= total_rate_) return false;
  flip(draw);
  return true;
}

void CellCounts::flip(double draw) {
  std::size_t chosen = 0;
  for (std::size_t i = 0; i < rates_.size() && draw >= 0; ++i) {
    if (rates_[i] > 0) chosen = i;  // Rounding then cannot choose what is impossible.
    draw -= rates_[i];
  }
  std::vector<Node>& nodes = nodes_[chosen / 2];
  const auto up = static_cast<Node>(up_by_cell_[chosen / 2]);
  const bool birth = chosen % 2 == 0;
  const Node flipped = birth ? up + identity_.below(nodes.size() - up) : identity_.below(up);
  std::swap(nodes[flipped], nodes[birth ? up : up - 1]);
  up_ += birth ? 1 : -1, up_by_cell_[chosen / 2] += birth ? 1 : -1;
  look_up_rates();
}

void CellCounts::look_up_rates() {
  const std::vector<Rule>& rules = setup_.population.rules;
  const Node slot = up_ % kRecentRates;
  double* const known = &(*recent_rates_)[2 * rules.size() * slot];
  for (std::size_t i = 0; (*recent_ups_)[slot] != up_ && i < 2 * rules.size(); ++i) {
    const Node own = i % 2;
    PerLayer up{};
    std::fill_n(up.begin(), setup_.graph.layer_count(),
                std::min(std::max(up_, own) - own, node_count_ - 1));
    const Run& run = setup_.runs[0];
    known[i] = rules[i / 2].rate(setup_.graph.degrees(0), own == 1, up, run.p, run.variant);
  }
  (*recent_ups_)[slot] = up_;
  total_rate_ = 0;
  for (std::size_t cell = 0; cell < nodes_.size(); ++cell) {
    const double* const of_type = known + 2 * (cell / groups_.cells_of_a_type());
    const auto up = static_cast<double>(up_by_cell_[cell]);
    rates_[2 * cell] = (static_cast<double>(nodes_[cell].size()) - up) * of_type[0];
    rates_[2 * cell + 1] = up * of_type[1];
    total_rate_ += rates_[2 * cell] + rates_[2 * cell + 1];
  }
}

}  // namespace qvoter
