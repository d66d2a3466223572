#include <algorithm>
#include <limits>
#include <utility>

#include "engines/complete.hpp"
#include "engines/node_codes.hpp"
#include "engines/walker.hpp"

namespace qvoter {
namespace {

/// Thinning, one attempt at a time.
template <class Code>
class OnGraph {
 public:
  OnGraph(const Setup& setup, const Situations& situations)
      : graph_(setup.graph),
        tables_(std::make_shared<Tables>(Tables{situations.acceptance(), situations.link_change})),
        attempt_rate_(situations.max_rate() * graph_.node_count()),
        nodes_(setup, situations) {}

  [[nodiscard]] const Counts& counts() const { return nodes_.counts; }
  [[nodiscard]] double attempt_rate() const { return attempt_rate_; }
  void transfer(Archive& archive) { nodes_.transfer(archive); }

  bool attempt(Random& random) {
    const Scaled draw = scale(random.next(), graph_.node_count());
    const auto node = static_cast<Node>(draw.index);
    Code* const codes = nodes_.codes.data();
    const Code code = codes[node];
    if (draw.rest >> 1 >= tables_->acceptance[code]) return false;
    if (!nodes_.is_plain()) {
      nodes_.flip(node, tables_->link_change[code], [=](Node changed, std::uint32_t next) {
        codes[changed] = static_cast<Code>(next);
      });
      return true;
    }
    const Node degree = graph_.degree(node);
    const Node* const neighbours = graph_.neighbours(node);
    const auto shift =
        static_cast<Code>(book_flip(nodes_.counts, code, degree, tables_->link_change[code]));
    codes[node] = code ^ 1;
#pragma GCC unroll 4
    for (std::size_t j = 0; j < degree; ++j) codes[neighbours[j]] += shift;
    return true;
  }

 private:
  struct Tables {
    std::vector<std::uint64_t> acceptance;
    std::vector<std::int32_t> link_change;
  };

  const Graph& graph_;
  std::shared_ptr<const Tables> tables_;
  double attempt_rate_;
  NodeCodes<Code> nodes_;
};

template <class System>
class SystemWalker final : public Walker {
 public:
  SystemWalker(System system, std::int64_t fold) : system_(std::move(system)), fold_(fold) {}

  [[nodiscard]] std::unique_ptr<Walker> copy() const override {
    return std::make_unique<SystemWalker>(*this);
  }
  [[nodiscard]] std::int64_t level() const override {
    return std::max(system_.counts().up, fold_ - system_.counts().up);
  }
  [[nodiscard]] double attempt_rate() const override { return system_.attempt_rate(); }
  void transfer(Archive& archive) override { system_.transfer(archive); }

  std::uint64_t walk(const Walk& walk, Random& shared) override {
    Random random = shared;
    const auto [low, high, most, visits] = walk;
    std::uint64_t attempts = 0;
    for (std::int64_t now = level(); now > low && now < high && attempts < most; now = level()) {
      const std::uint64_t before = attempts;
      while (++attempts, !system_.attempt(random) && attempts < most) continue;
      if (visits) visits[now] += attempts - before;
    }
    shared = random;
    return attempts;
  }

 private:
  System system_;
  /// The number of nodes if the level is folded, and else 0.
  std::int64_t fold_;
};

}  // namespace

std::unique_ptr<Walker> make_walker(const Setup& setup, bool is_folded) {
  const auto wrap = [&](auto system) -> std::unique_ptr<Walker> {
    return std::make_unique<SystemWalker<decltype(system)>>(
        std::move(system), is_folded ? setup.graph.node_count() : 0);
  };
  if (setup.graph.is_complete()) {
    return setup.is_plain() ? wrap(BirthDeath(setup)) : wrap(CellCounts(setup));
  }
  const Situations situations(setup);
  if (situations.rate.size() <= std::numeric_limits<std::uint16_t>::max()) {
    return wrap(OnGraph<std::uint16_t>(setup, situations));
  }
  return wrap(OnGraph<std::uint32_t>(setup, situations));
}

}  // namespace qvoter
