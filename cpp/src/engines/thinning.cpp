#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "engines/attempt_clock.hpp"
#include "engines/complete.hpp"
#include "engines/situations.hpp"

namespace qvoter {
namespace {

constexpr std::size_t kBatch = 256;
constexpr std::size_t kLookAhead = 8;
/// Below this the graph sits in cache, and prefetching only costs.
constexpr std::uint64_t kLargeEdgeCount = 100'000;

/// Attempts updates at the largest flip rate, and accepts by a look-up on the node's situation.
template <class Code>
class Thinning final : public Chain {
 public:
  Thinning(const Setup& setup, const Situations& situations, double max_rate)
      : graph_(setup.graph),
        population_(setup, situations),
        link_change_(situations.link_change),
        clock_(max_rate * graph_.node_count(), setup.seed),
        random_(setup.seed, Stream::events) {
    for (const double rate : situations.rate) {
      acceptance_.push_back(rate > 0 ? static_cast<std::uint64_t>(rate / max_rate * 0x1p63) : 0);
    }
  }

  void advance(double to, double checkpoint) override {
    for (std::uint64_t left = clock_.attempts_until(to, checkpoint); left > 0;) {
      const std::size_t size = std::min<std::uint64_t>(left, kBatch);
      graph_.edge_count() > kLargeEdgeCount ? attempt<true>(size) : attempt<false>(size);
      left -= size;
      detail::poll();
    }
  }

  void count(Counts* counts, bool /*links*/) override { *counts = population_.counts; }
  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/) const override {
    return population_.state();
  }
  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

 private:
  // Drawing ahead lets the processor recover quickly from the unpredictable acceptance.
  template <bool Large>
  void attempt(std::size_t size) {
    Code* const codes = population_.codes.data();
    Random random = random_;
    for (std::size_t i = 0; i < size; ++i) {
      const Scaled draw = scale(random.next(), graph_.node_count());
      nodes_[i] = static_cast<Node>(draw.index);
      uniforms_[i] = draw.rest >> 1;
      if (Large) __builtin_prefetch(codes + draw.index);
    }
    random_ = random;
    const Graph& graph = graph_;
    const std::uint64_t* const acceptance = acceptance_.data();
    const std::int32_t* const link_change = link_change_.data();
    Counts counts = population_.counts;
    std::uint64_t flips = 0;
    for (std::size_t i = 0; i < size; ++i) {
      if (Large) prefetch_if_likely(i + kLookAhead);
      const Node node = nodes_[i];
      const Code code = codes[node];
      if (uniforms_[i] >= acceptance[code]) continue;
      const Node degree = graph.degree(node);
      const Node* const neighbours = graph.neighbours(node);
      const auto shift = static_cast<Code>(book_flip(counts, code, degree, link_change[code]));
      codes[node] = code ^ 1;
#pragma GCC unroll 4
      for (std::size_t j = 0; j < degree; ++j) codes[neighbours[j]] += shift;
      ++flips;
    }
    population_.counts = counts;
    flips_ += flips;
  }

  // Without a branch: a node that will not flip fetches the first node's row, which is cached.
  void prefetch_if_likely(std::size_t i) const {
    const bool likely = uniforms_[i] < acceptance_[population_.codes[nodes_[i]]];
    const Node node = nodes_[i] & -static_cast<Node>(likely);
    __builtin_prefetch(graph_.neighbours(node));
    __builtin_prefetch(graph_.neighbours(node) + graph_.degree(node));
  }

  const Graph& graph_;
  Population<Code> population_;
  std::vector<std::int32_t> link_change_;
  std::vector<std::uint64_t> acceptance_;
  AttemptClock clock_;
  Random random_;
  std::array<Node, kBatch + kLookAhead> nodes_{};
  std::array<std::uint64_t, kBatch + kLookAhead> uniforms_{};
  std::uint64_t flips_ = 0;
};

class CompleteThinning final : public Chain {
 public:
  explicit CompleteThinning(const Setup& setup)
      : system_(setup),
        clock_(setup.graph.node_count(), setup.seed),
        random_(setup.seed, Stream::events) {}

  void advance(double to, double checkpoint) override {
    for (std::uint64_t left = clock_.attempts_until(to, checkpoint); left > 0; --left) {
      if (system_.attempt(random_)) ++flips_;
      detail::poll_at(left);
    }
  }

  void count(Counts* counts, bool /*links*/) override { *counts = system_.counts(); }
  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/) const override {
    return system_.state();
  }
  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

 private:
  BirthDeath system_;
  AttemptClock clock_;
  Random random_;
  std::uint64_t flips_ = 0;
};

}  // namespace

std::unique_ptr<Chain> make_thinning(const Setup& setup) {
  if (setup.graph.is_complete()) return std::make_unique<CompleteThinning>(setup);
  const Situations situations(setup.graph, setup.rule, setup.runs[0].p);
  const double max_rate = *std::max_element(situations.rate.begin(), situations.rate.end());
  if (situations.rate.size() <= std::numeric_limits<std::uint16_t>::max()) {
    return std::make_unique<Thinning<std::uint16_t>>(setup, situations, max_rate);
  }
  return std::make_unique<Thinning<std::uint32_t>>(setup, situations, max_rate);
}

}  // namespace qvoter
