#include <limits>

#include "engines/attempts.hpp"
#include "engines/complete.hpp"

namespace qvoter {
namespace {

/// Below this the graph sits in cache, and prefetching only costs.
constexpr std::uint64_t kLargeEdgeCount = 100'000;

/// Accepts each attempt by a look-up on the node's stored situation.
template <class Code>
class Thinning final : public Chain {
 public:
  Thinning(const Setup& setup, const Situations& situations)
      : graph_(setup.graph),
        attempts_(setup, situations),
        nodes_(setup, situations),
        link_change_(situations.link_change) {}

  void advance(double to, double checkpoint) override {
    attempts_.until(to, checkpoint, [&](std::size_t size) {
      if (!nodes_.is_plain()) return apply_any(size);
      graph_.edge_count() > kLargeEdgeCount ? apply<true>(size) : apply<false>(size);
    });
  }

  void count(Counts* counts, bool /*links*/) override { *counts = nodes_.counts; }
  void count_groups(std::int64_t* up) override { nodes_.count_groups(up); }
  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/, Node stride) const override {
    return nodes_.state(stride);
  }
  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

  void transfer(Archive& archive) override {
    attempts_.transfer(archive);
    nodes_.transfer(archive);
    archive(flips_);
  }

 private:
  void apply_any(std::size_t size) {
    for (std::size_t i = 0; i < size; ++i) {
      const Code code = nodes_.codes[attempts_.nodes[i]];
      if (attempts_.uniforms[i] >= attempts_.acceptance[code]) continue;
      nodes_.flip(attempts_.nodes[i], link_change_[code], [&](Node node, std::uint32_t next) {
        nodes_.codes[node] = static_cast<Code>(next);
      });
      ++flips_;
    }
  }

  template <bool Large>
  void apply(std::size_t size) {
    Code* const codes = nodes_.codes.data();
    for (std::size_t i = 0; Large && i < size; ++i) __builtin_prefetch(codes + attempts_.nodes[i]);
    const Graph& graph = graph_;
    const std::uint64_t* const acceptance = attempts_.acceptance.data();
    const std::int32_t* const link_change = link_change_.data();
    Counts counts = nodes_.counts;
    std::uint64_t flips = 0;
    for (std::size_t i = 0; i < size; ++i) {
      if (Large) prefetch_if_likely(i + Attempts::kLookAhead);
      const Node node = attempts_.nodes[i];
      const Code code = codes[node];
      if (attempts_.uniforms[i] >= acceptance[code]) continue;
      const Node degree = graph.degree(node);
      const Node* const neighbours = graph.neighbours(node);
      const auto shift = static_cast<Code>(book_flip(counts, code, degree, link_change[code]));
      codes[node] = code ^ 1;
#pragma GCC unroll 4
      for (std::size_t j = 0; j < degree; ++j) codes[neighbours[j]] += shift;
      ++flips;
    }
    nodes_.counts = counts;
    flips_ += flips;
  }

  // Without a branch: a node that will not flip fetches the first node's row, which is cached.
  [[gnu::always_inline]] void prefetch_if_likely(std::size_t i) const {
    const Node node = attempts_.nodes[i];
    const bool likely = attempts_.uniforms[i] < attempts_.acceptance[nodes_.codes[node]];
    const Node fetched = node & -static_cast<Node>(likely);
    __builtin_prefetch(graph_.neighbours(fetched));
    __builtin_prefetch(graph_.neighbours(fetched) + graph_.degree(fetched));
  }

  const Graph& graph_;
  Attempts attempts_;
  NodeCodes<Code> nodes_;
  std::vector<std::int32_t> link_change_;
  std::uint64_t flips_ = 0;
};

template <class System>
class CompleteThinning final : public Chain {
 public:
  explicit CompleteThinning(const Setup& setup)
      : system_(setup),
        clock_(system_.attempt_rate(), setup.seed),
        random_(setup.seed, Stream::events) {}

  void advance(double to, double checkpoint) override {
    for (std::uint64_t left = clock_.attempts_until(to, checkpoint); left > 0; --left) {
      if (system_.attempt(random_)) ++flips_;
      detail::poll_at(left);
    }
  }

  void count(Counts* counts, bool /*links*/) override { *counts = system_.counts(); }
  void count_groups(std::int64_t* up) override { system_.count_groups(up); }
  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/, Node stride) const override {
    return system_.state(stride);
  }
  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

  void transfer(Archive& archive) override {
    system_.transfer(archive);
    archive(clock_, random_, flips_);
  }

 private:
  System system_;
  AttemptClock clock_;
  Random random_;
  std::uint64_t flips_ = 0;
};

}  // namespace

std::unique_ptr<Chain> make_thinning(const Setup& setup) {
  if (setup.graph.is_complete()) {
    if (setup.is_plain()) return std::make_unique<CompleteThinning<BirthDeath>>(setup);
    return std::make_unique<CompleteThinning<CellCounts>>(setup);
  }
  const Situations situations(setup);
  if (auto chain = make_recounting(setup, situations)) return chain;
  if (situations.rate.size() <= std::numeric_limits<std::uint16_t>::max()) {
    return std::make_unique<Thinning<std::uint16_t>>(setup, situations);
  }
  return std::make_unique<Thinning<std::uint32_t>>(setup, situations);
}

}  // namespace qvoter
