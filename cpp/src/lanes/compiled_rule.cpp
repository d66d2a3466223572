#include "lanes/compiled_rule.hpp"

#include <algorithm>
#include <limits>

#include "require.hpp"

namespace qvoter::lanes {
namespace {

double given_coin(double probability, bool coin) {
  return std::clamp(2 * probability - (coin ? 1 : 0), 0.0, 1.0);
}

/// The rule itself, and then that of each degree from 1 that asks all its neighbours.
std::vector<Rule> variants(const Rule& rule) {
  std::vector<Rule> rules{rule};
  for (Node degree = 1; rule.asks_all(degree); ++degree) rules.push_back(rule.shortened(degree));
  return rules;
}

std::vector<double> level_cuts(const Rule& rule) {
  std::vector<double> cuts;
  for (const Rule& variant : variants(rule)) {
    for (const auto* response : {&variant.conform(), &variant.noise()}) {
      for (const double probability : *response) {
        for (const bool coin : {false, true}) cuts.push_back(given_coin(probability, coin));
      }
    }
  }
  return cuts;
}

std::vector<double> noises(const std::vector<Run>& runs) {
  std::vector<double> values(runs.size());
  std::transform(runs.begin(), runs.end(), values.begin(), [](const Run& run) { return run.p; });
  return values;
}

std::uint64_t spread_bit(std::size_t value, std::size_t bit) {
  return -std::uint64_t{(value >> bit) & 1};
}

}  // namespace

CompiledRule::CompiledRule(const Rule& rule, const std::vector<Run>& runs)
    : q_(rule.q()),
      noise_cuts_(noises(runs)),
      levels_(level_cuts(rule)),
      selectors_(16),
      thresholds_(q_ + 1),
      noise_masks_(noise_cuts_.size() * kWords) {
  for (std::size_t index = 0; index < selectors_.size(); ++index) {
    for (std::size_t bit = 0; bit < 4; ++bit) selectors_[index].c[bit] = spread_bit(index, bit);
  }
  for (std::size_t value = 0; value <= q_; ++value) {
    for (std::size_t bit = 0; bit < kPanelBits; ++bit) {
      thresholds_[value].inverted[bit] = ~spread_bit(value, bit);
    }
  }
  for (std::size_t cut = 0; cut < noise_cuts_.size(); ++cut) {
    for (std::size_t lane = 0; lane < runs.size(); ++lane) {
      if (!noise_cuts_.is_below(cut, runs[lane].p)) continue;
      noise_masks_[cut * kWords + lane / 64] |= std::uint64_t{1} << (lane % 64);
    }
  }
  const std::vector<Rule> rules = variants(rule);
  require((rules.size() + 1) * levels_.size() <= std::numeric_limits<std::uint16_t>::max(),
          "this rule has too many different probabilities for lanes: use thinning");
  add_circuits(rule);
  // A node with no panel is given itself q times, so j = 0 and no term fires. Keeping the
  // terms spares the kernel an unpredictable loop length.
  const double least_conform = *std::min_element(rule.conform().begin(), rule.conform().end());
  const double least_noise = *std::min_element(rule.noise().begin(), rule.noise().end());
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    const Circuit full = circuits_[level];
    circuits_.push_back(
        {full.first_term, full.term_count, selector(level, least_conform, least_noise)});
  }
  for (std::size_t degree = 1; degree < rules.size(); ++degree) add_circuits(rules[degree]);
}

void CompiledRule::add_circuits(const Rule& rule) {
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    const auto at = [&](Node j) { return selector(level, rule.conform()[j], rule.noise()[j]); };
    Circuit circuit{static_cast<std::uint32_t>(terms_.size()), 0, at(0)};
    for (Node j = 1; j <= rule.q(); ++j) {
      const auto change = static_cast<std::uint16_t>(at(j) ^ at(j - 1));
      if (change == 0) continue;
      terms_.push_back({static_cast<std::uint16_t>(j), change});
      ++circuit.term_count;
    }
    circuits_.push_back(circuit);
  }
}

std::uint16_t CompiledRule::selector(std::size_t level, double conform, double noise) const {
  const auto flips = [&](bool noisy, bool coin) {
    return levels_.is_below(level, given_coin(noisy ? noise : conform, coin)) ? 1 : 0;
  };
  const int c0 = flips(false, false);
  const int c1 = c0 ^ flips(true, false);
  const int c2 = c0 ^ flips(false, true);
  const int c3 = c0 ^ c1 ^ c2 ^ flips(true, true);
  return static_cast<std::uint16_t>(c0 | c1 << 1 | c2 << 2 | c3 << 3);
}

bool CompiledRule::has_one_term() const {
  return circuits_.size() == 2 && terms_.size() == 1 &&
         circuits_[0].selector == circuits_[1].selector;
}

bool CompiledRule::is_independence() const {
  constexpr std::uint16_t kNoisyAndTails = 0b1010, kNotNoisy = 0b0011;
  return has_one_term() && circuits_[0].selector == kNoisyAndTails &&
         terms_[0].selector == kNotNoisy;
}

Program CompiledRule::program() const {
  return {q_,
          circuits_.data(),
          has_one_term(),
          false,
          terms_.data(),
          selectors_.data(),
          thresholds_.data(),
          noise_masks_.data()};
}

}  // namespace qvoter::lanes
