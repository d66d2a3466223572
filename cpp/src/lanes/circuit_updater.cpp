#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <utility>

#include "lanes/chances.hpp"
#include "lanes/compiled_rule.hpp"
#include "lanes/panels.hpp"
#include "lanes/updater.hpp"

namespace qvoter::lanes {
namespace {

constexpr std::uint64_t kCachedEdges = 40'000;
/// A row is prefetched at so many places.
constexpr std::size_t kRowParts = 3;
constexpr std::uint32_t kOnlyColumn = 0;

/// Draws what all lanes share: the node, its panel, the noise and the level. None of it depends
/// on the state, so a batch is known in advance and can be prefetched.
template <class Index>
class CircuitUpdater final : public Updater {
 public:
  CircuitUpdater(const Setup& setup, const Kernel& kernel, CompiledRule compiled)
      : graph_(setup.graph),
        kernel_(kernel),
        lane_count_(setup.runs.size()),
        prefetches_state_(has_large_state(graph_, kernel)),
        prefetches_rows_(!graph_.is_complete() && graph_.edge_count() > kCachedEdges),
        rule_(setup.rule()),
        compiled_(std::move(compiled)),
        whole_rows_(!rule_.repetition() && graph_.is_regular() && !graph_.is_complete() &&
                    graph_.max_degree() == rule_.q()),
        node_draws_(setup.seed, Stream::events),
        panel_draws_(setup.seed, Stream::panels),
        level_draws_(setup.seed, Stream::levels),
        source_(graph_, !rule_.repetition()) {
    Random random(setup.seed, Stream::coins);
    for (std::uint64_t& word : coins_) word = random.next();
    batches_.resize(setup.threads > 1 ? kSlots : 1);
    for (Batch& batch : batches_) {
      batch.panels.resize(kBatch * rule_.q());
      batch.steps.assign(kBatch + kLookAhead, Step{batch.panels.data(), 0, 0, 0});
      batch.noisy.resize(setup.draws == Draws::own ? kBatch * kWords : 0);
    }
    if (setup.draws == Draws::shared) return;
    require(compiled_.levels().size() == 1 && setup.draws == Draws::own,
            "for draws of its own, a lane needs this rule as a table");
    chances_.emplace(1, kMaxOwnDigits, setup.is_steered, setup.seed);
    draws_.fill({&kOnlyColumn, 1, 0});
    std::array<double, kLanes> noises{};
    for (std::size_t lane = 0; lane < lane_count_; ++lane) noises[lane] = setup.runs[lane].p;
    chances_->set(0, noises.data());
  }

  [[nodiscard]] double attempt_rate() const override { return 1; }

  void plan(std::size_t slot, std::size_t count) override {
    Batch& batch = batches_[slot];
    Step* const steps = batch.steps.data();
    batch.size = count;
    choose_nodes(steps, count);
    if (const Cuts& levels = compiled_.levels(); levels.size() > 1) {
      for (std::size_t i = 0; i < count; ++i) {
        steps[i].circuit = levels.pick(static_cast<std::uint32_t>(level_draws_.next() >> 32));
      }
    }
    if (!whole_rows_) choose_panels<1>(steps, batch.panels.data(), count);
    if (!chances_) return;
    for (std::size_t i = 0; i < count; ++i) steps[i].mask = static_cast<std::uint16_t>(i);
    chances_->draw(kernel_, draws_.data(), count, batch.noisy.data());
  }

  void apply(std::size_t slot, std::uint64_t* state) override {
    const Batch& batch = batches_[slot];
    Program program = compiled_.program();
    program.has_short_nodes = std::is_same_v<Index, ShortNode>;
    if (!batch.noisy.empty()) program.noise_masks = batch.noisy.data();
    kernel_.update(state, program, batch.steps.data(), batch.size, coins_.data(),
                   prefetches_state_);
  }

  void steer(const double* settings) override {
    std::array<double, kLanes> noises{};
    std::copy_n(settings, lane_count_, noises.begin());
    if (chances_) chances_->set(0, noises.data());
  }

  void transfer(Archive& archive) override {
    source_.transfer(archive);
    archive(node_draws_, panel_draws_, level_draws_, coins_);
    if (chances_) chances_->transfer(archive);
  }

 private:
  struct Batch {
    std::vector<Step> steps;
    std::size_t size = 0;
    std::vector<Index> panels;
    /// With own draws, the lanes that follow noise in each step.
    detail::Buffer<std::uint64_t> noisy;
  };

  void choose_nodes(Step* steps, std::size_t count) {
    Random random = node_draws_;
    const Cuts& masks = compiled_.masks();
    const std::uint64_t node_count = graph_.node_count();
    const Index* const rows = whole_rows_ ? source_.row(0) : nullptr;
    const std::size_t row_length = whole_rows_ ? graph_.max_degree() : 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Scaled draw = scale(random.next(), node_count);
      steps[i] = {rows + draw.index * row_length, static_cast<Node>(draw.index),
                  masks.pick(static_cast<std::uint32_t>(draw.rest >> 32)), 0};
    }
    node_draws_ = random;
  }

  /// Q is the panel's size if it is unrolled.
  template <Node Q>
  [[gnu::noinline]] void choose_panels(Step* steps, Index* panels, std::size_t count) {
    if constexpr (Q <= kMaxUnrolled) {
      if (rule_.q() != Q) return choose_panels<Q + 1>(steps, panels, count);
    }
    Random random = panel_draws_;
    const Node q = Q <= kMaxUnrolled ? Q : rule_.q();
    if (graph_.is_regular() && !graph_.is_complete() && !rule_.repetition() &&
        graph_.max_degree() >= q) {
      source_.template draw_regular<Q>(steps, count, panels, q, random);
      panel_draws_ = random;
      return;
    }
    for (std::size_t i = 0; prefetches_rows_ && i < count; ++i) graph_.prefetch(steps[i].node);
    for (std::size_t i = 0; i < count; ++i) {
      if (prefetches_rows_) prefetch_row(steps[i + kLookAhead].node);
      Step& step = steps[i];
      const Node degree = graph_.degree(step.node);
      Index* const panel = panels + i * q;
      step.panel = panel;
      if (degree >= q || (rule_.repetition() && degree > 0)) {
        source_.draw(panel, q, rule_.repetition(), step.node, random);
        continue;
      }
      // A node never opposes itself, so it can fill up a short panel.
      std::fill_n(panel, q, static_cast<Index>(step.node));
      if (rule_.asks_all(degree)) source_.copy_all(panel, step.node);
      step.circuit += compiled_.first_circuit(rule_.sample_size(degree));
    }
    panel_draws_ = random;
  }

  // GCC drops the call of a function that only prefetches.
  [[gnu::always_inline]] void prefetch_row(Node node) const {
    const Index* const row = source_.row(node);
    const std::size_t degree = graph_.degree(node);
    for (std::size_t part = 0; part < kRowParts; ++part) {
      __builtin_prefetch(row + degree * part / (kRowParts - 1));
    }
  }

  const Graph& graph_;
  const Kernel& kernel_;
  std::size_t lane_count_;
  bool prefetches_state_;
  bool prefetches_rows_;
  const Rule& rule_;
  CompiledRule compiled_;
  /// Whether every node's panel is its whole row.
  bool whole_rows_;
  std::vector<Batch> batches_;
  alignas(64) std::array<std::uint64_t, 4 * kWords> coins_{};

  // What planning changes.
  alignas(64) Random node_draws_;
  Random panel_draws_;
  Random level_draws_;
  Panels<Index> source_;
  std::array<Draw, kBatch> draws_{};
  std::optional<Chances> chances_;
};

}  // namespace

std::unique_ptr<Updater> make_circuit_updater(const Setup& setup, const Kernel& kernel) {
  CompiledRule compiled(setup.rule(), setup.runs);
  if (compiled.is_independence() && setup.rule().q() <= kMaxUnrolled &&
      setup.graph.node_count() - 1 <= std::numeric_limits<ShortNode>::max()) {
    return std::make_unique<CircuitUpdater<ShortNode>>(setup, kernel, std::move(compiled));
  }
  return std::make_unique<CircuitUpdater<Node>>(setup, kernel, std::move(compiled));
}

}  // namespace qvoter::lanes
