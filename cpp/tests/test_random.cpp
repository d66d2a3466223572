#include <algorithm>

#include "check.hpp"
#include "engines/weight_tree.hpp"
#include "lanes/cuts.hpp"
#include "random.hpp"

namespace {

using qvoter::Random;
using qvoter::Stream;

constexpr int kDraws = 200'000;

void poisson_follows_its_law() {
  for (const double mean : {0.3, 9.9, 10.0, 37.5, 10'000.0}) {
    Random random(1, Stream::clock);
    std::vector<double> law(static_cast<std::size_t>(2 * mean) + 40), counts(law.size());
    for (std::size_t i = 0; i < law.size(); ++i) {
      const auto k = static_cast<double>(i);
      law[i] = std::exp(k * std::log(mean) - mean - std::lgamma(k + 1));
    }
    for (int i = 0; i < kDraws; ++i) ++counts.at(random.poisson(mean));
    check::follows(counts, law, "Poisson of mean " + std::to_string(mean));
  }
}

void binomial_follows_its_law() {
  for (const int trials : {3, 64, 150}) {
    Random random(2, Stream::clock);
    std::vector<double> law{std::pow(0.7, trials)}, counts(trials + 1);
    for (int k = 0; k < trials; ++k) law.push_back(law.back() * (trials - k) / (k + 1) * 3 / 7);
    for (int i = 0; i < kDraws; ++i) ++counts.at(random.binomial(trials, 0.3));
    check::follows(counts, law, "binomial of " + std::to_string(trials));
  }
}

void cuts_keep_every_probability() {
  const std::vector<double> probabilities{0, 1, 0.5, 0x1p-20, 0.125, 0.75, 0.5, 1 - 0x1p-18};
  const qvoter::lanes::Cuts cuts(probabilities);
  std::vector<double> share(cuts.size());
  for (std::uint32_t i = 0; i < 1U << 20; ++i) share.at(cuts.pick(i << 12)) += 0x1p-20;
  for (const double probability : probabilities) {
    double below = 0;
    for (std::size_t i = 0; i < cuts.size(); ++i)
      below += cuts.is_below(i, probability) ? share[i] : 0;
    check::that(below == probability, "the cut at " + std::to_string(probability) + " is exact");
  }
}

void weight_tree_finds_each_item() {
  qvoter::WeightTree tree(2000);
  for (std::size_t item = 0; item < 2000; ++item) tree.add(item, 3);
  for (std::size_t item = 0; item < 2000; ++item) tree.add(item, -std::uint64_t{item % 4});
  std::vector<std::size_t> found(2000);
  for (std::uint64_t position = 0; position < tree.total(); ++position)
    ++found[tree.find(position)];
  bool right = true;
  for (std::size_t item = 0; item < 2000; ++item) right = right && found[item] == 3 - item % 4;
  check::that(right, "each item covers as many positions as it weighs");
}

}  // namespace

void check::random_numbers() {
  poisson_follows_its_law();
  binomial_follows_its_law();
  cuts_keep_every_probability();
  weight_tree_finds_each_item();
}
