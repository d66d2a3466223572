#include "engines/attempts.hpp"

namespace qvoter {
namespace {

constexpr Node kMaxDegree = 24;
/// The share of attempts that are sure to flip, above which recounting is the faster.
constexpr double kMinAcceptance = 0.25;

/// A byte that the compiler knows not to alias anything else.
enum class Opinion : std::uint8_t {};

class Recounting final : public Chain {
 public:
  Recounting(const Setup& setup, const Situations& situations)
      : graph_(setup.graph), attempts_(setup, situations), link_change_(situations.link_change) {
    const NodeCodes<std::uint8_t> population(setup, situations);
    counts_ = population.counts;
    opinions_.reserve(population.codes.size());
    for (const std::uint8_t code : population.codes) opinions_.push_back(Opinion(code & 1));
  }

  void advance(double to, double checkpoint) override {
    attempts_.until(to, checkpoint, [&](std::size_t size) { apply<1>(size); });
  }

  void count(Counts* counts, bool /*links*/) override {
    *counts = {counts_.up, counts_.active_links, counts_.up * graph_.max_degree()};
  }

  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/, Node stride) const override {
    return gather_opinions(opinions_.size(), stride,
                           [&](std::size_t node) { return opinions_[node]; });
  }

  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

  void transfer(Archive& archive) override {
    attempts_.transfer(archive);
    archive(opinions_, counts_, flips_);
  }

 private:
  template <std::size_t Degree>
  void apply(std::size_t size) {
    if (graph_.max_degree() == Degree) {
      apply_unrolled<Degree>(size);
    } else if constexpr (Degree < kMaxDegree) {
      apply<Degree + 1>(size);
    }
  }

  template <std::size_t Degree>
  [[gnu::noinline]] void apply_unrolled(std::size_t size) {
    Opinion* const opinions = opinions_.data();
    const Node* const rows = graph_.neighbours(0);
    const std::uint64_t* const acceptance = attempts_.acceptance.data();
    const std::int32_t* const link_change = link_change_.data();
    std::int64_t flips = 0, falls = 0, links = 0;
    for (std::size_t i = 0; i < size; ++i) {
      const Node* const later = rows + attempts_.nodes[i + Attempts::kLookAhead] * Degree;
      __builtin_prefetch(later), __builtin_prefetch(later + Degree - 1);
      const Node node = attempts_.nodes[i];
      const Node* const row = rows + node * Degree;
      std::uint8_t up_neighbours = 0;
#pragma GCC unroll 24
      for (std::size_t j = 0; j < Degree; ++j) up_neighbours += std::uint8_t(opinions[row[j]]);
      const auto own = std::int64_t(opinions[node]);
      const std::size_t code = 2 * std::size_t{up_neighbours} + own;
      const std::int64_t flip = attempts_.uniforms[i] < acceptance[code] ? 1 : 0;
      opinions[node] = Opinion(own ^ flip);
      flips += flip, falls += flip & own, links += flip * link_change[code];
    }
    flips_ += flips;
    counts_.up += flips - 2 * falls;
    counts_.active_links += links;
  }

  const Graph& graph_;
  Attempts attempts_;
  std::vector<std::int32_t> link_change_;
  detail::Buffer<Opinion> opinions_;
  Counts counts_;
  std::uint64_t flips_ = 0;
};

}  // namespace

std::unique_ptr<Chain> make_recounting(const Setup& setup, const Situations& situations) {
  const Graph& graph = setup.graph;
  const double min_rate = *std::min_element(situations.rate.begin(), situations.rate.end());
  if (!setup.is_plain() || !graph.is_regular() || graph.max_degree() == 0 ||
      graph.max_degree() > kMaxDegree || min_rate <= kMinAcceptance * situations.max_rate()) {
    return nullptr;
  }
  return std::make_unique<Recounting>(setup, situations);
}

}  // namespace qvoter
