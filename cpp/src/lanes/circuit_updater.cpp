#include <algorithm>
#include <array>

#include "lanes/compiled_rule.hpp"
#include "lanes/panels.hpp"
#include "lanes/updater.hpp"

namespace qvoter::lanes {
namespace {

/// Draws what all lanes share: the node, its panel, the noise and the level. None of it depends
/// on the state, so a batch is known in advance and can be prefetched.
class CircuitUpdater final : public Updater {
 public:
  explicit CircuitUpdater(const Setup& setup)
      : graph_(setup.graph),
        rule_(setup.rule()),
        compiled_(rule_, setup.runs),
        whole_rows_(!rule_.repetition() && graph_.is_regular() && !graph_.is_complete() &&
                    graph_.max_degree() == rule_.q()),
        node_draws_(setup.seed, Stream::events),
        panel_draws_(setup.seed, Stream::panels),
        level_draws_(setup.seed, Stream::levels),
        source_(graph_, !rule_.repetition()),
        panels_(kBatch * rule_.q()),
        steps_(kBatch + kLookAhead, Step{panels_.data(), 0, 0, 0}) {
    Random random(setup.seed, Stream::coins);
    for (std::uint64_t& word : coins_) word = random.next();
  }

  [[nodiscard]] double attempt_rate() const override { return 1; }

  void update(const Kernel& kernel, std::uint64_t* state, std::size_t count,
              bool prefetch) override {
    choose_nodes(count);
    if (const Cuts& levels = compiled_.levels(); levels.size() > 1) {
      for (std::size_t i = 0; i < count; ++i) {
        steps_[i].circuit = levels.pick(static_cast<std::uint32_t>(level_draws_.next() >> 32));
      }
    }
    if (!whole_rows_) choose_panels(count, prefetch && !graph_.is_complete());
    kernel.update(state, compiled_.program(), steps_.data(), count, coins_.data(), prefetch);
  }

  void transfer(Archive& archive) override {
    source_.transfer(archive);
    archive(node_draws_, panel_draws_, level_draws_, coins_);
  }

 private:
  void choose_nodes(std::size_t count) {
    Random random = node_draws_;
    const Cuts& masks = compiled_.masks();
    const std::uint64_t node_count = graph_.node_count();
    const Node* const rows = whole_rows_ ? graph_.neighbours(0) : nullptr;
    const std::size_t row_length = whole_rows_ ? graph_.max_degree() : 0;
    Step* const steps = steps_.data();
    for (std::size_t i = 0; i < count; ++i) {
      const Scaled draw = scale(random.next(), node_count);
      steps[i] = {rows + draw.index * row_length, static_cast<Node>(draw.index),
                  masks.pick(static_cast<std::uint32_t>(draw.rest >> 32)), 0};
    }
    node_draws_ = random;
  }

  void choose_panels(std::size_t count, bool prefetch) {
    for (std::size_t i = 0; prefetch && i < count; ++i) graph_.prefetch(steps_[i].node);
    Random random = panel_draws_;
    const Node q = rule_.q();
    for (std::size_t i = 0; i < count; ++i) {
      if (prefetch) {
        const Node later = steps_[i + kLookAhead].node;
        __builtin_prefetch(graph_.neighbours(later));
        __builtin_prefetch(graph_.neighbours(later) + graph_.degree(later));
      }
      Step& step = steps_[i];
      const Node degree = graph_.degree(step.node);
      Node* const panel = &panels_[i * q];
      step.panel = panel;
      if (rule_.has_panel(degree) && !rule_.asks_all(degree)) {
        source_.draw(panel, q, rule_.repetition(), step.node, random);
        continue;
      }
      // A node never opposes itself, so it can fill up a short panel.
      std::fill_n(panel, q, step.node);
      if (rule_.asks_all(degree)) source_.copy_all(panel, step.node);
      step.circuit += compiled_.first_circuit(rule_.sample_size(degree));
    }
    panel_draws_ = random;
  }

  const Graph& graph_;
  const Rule& rule_;
  CompiledRule compiled_;
  /// Whether every node's panel is its whole row.
  bool whole_rows_;
  Random node_draws_;
  Random panel_draws_;
  Random level_draws_;
  Panels source_;
  std::vector<Node> panels_;
  std::vector<Step> steps_;
  std::array<std::uint64_t, 4 * kWords> coins_{};
};

}  // namespace

std::unique_ptr<Updater> make_circuit_updater(const Setup& setup) {
  return std::make_unique<CircuitUpdater>(setup);
}

}  // namespace qvoter::lanes
