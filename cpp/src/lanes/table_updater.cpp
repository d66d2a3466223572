#include <algorithm>
#include <array>
#include <numeric>
#include <optional>

#include "lanes/compiled_table.hpp"
#include "lanes/panels.hpp"
#include "lanes/updater.hpp"

namespace qvoter::lanes {
namespace {

constexpr std::size_t kMostOwnDigits = 8;

/// An attempt becomes a step for each type that its node has in some lane.
class TableUpdater final : public TracingUpdater {
 public:
  TableUpdater(const Setup& setup, const Kernel& kernel)
      : graph_(setup.graph),
        kernel_(kernel),
        lane_count_(setup.runs.size()),
        prefetches_(has_large_state(graph_, kernel)),
        population_(setup.population),
        compiled_(setup),
        node_draws_(setup.seed, Stream::events),
        panel_draws_(setup.seed, Stream::panels) {
    std::size_t members = 1;
    bool permutes = false, takes_all = false;
    for (const Rule& rule : population_.rules) {
      members += rule.q() * graph_.layer_count();
      permutes = permutes || (rule.q() > 0 && !rule.repetition());
      takes_all = takes_all || rule.q() == 0;
    }
    for (std::size_t i = 0; i < graph_.layer_count(); ++i) {
      sources_.emplace_back(graph_.layer(i), permutes);
    }
    const auto takes_row = [&](const Rule& rule) {
      return rule.q() == 0 ||
             (graph_.is_regular() && graph_.max_degree() == rule.q() && !rule.repetition());
    };
    takes_rows_ = graph_.layer_count() == 1 && !graph_.is_complete();
    for (std::size_t index = 0, types = population_.rules.size(); index < compiled_.roles();
         ++index) {
      if (index % types == 0) first_roles_.push_back(static_cast<std::uint32_t>(roles_.size()));
      if (!compiled_.is_active(index)) continue;
      roles_.push_back(
          {static_cast<std::uint32_t>(index), static_cast<std::uint32_t>(index % types)});
      takes_rows_ = takes_rows_ && takes_row(population_.rules[index % types]);
    }
    first_roles_.push_back(static_cast<std::uint32_t>(roles_.size()));
    has_even_rows_ = graph_.is_regular() && graph_.max_degree() > 0 && !roles_.empty() &&
                     std::all_of(roles_.begin(), roles_.end(),
                                 [&](Role role) { return role.type == roles_[0].type; });
    everyone_.resize(takes_all && graph_.is_complete() ? graph_.node_count() : 0);
    std::iota(everyone_.begin(), everyone_.end(), 0);
    const std::size_t most_steps = kBatch * population_.rules.size();
    batches_.resize(setup.threads > 1 ? kSlots : 1);
    for (Batch& batch : batches_) {
      batch.panels.resize(kBatch * members), batch.steps.resize(most_steps + kLookAhead);
    }
    attempt_of_step_.resize(most_steps);
    if (setup.draws == Draws::shared) return;
    chances_.emplace(compiled_.column_count(), kMostOwnDigits, setup.is_steered, setup.seed);
    draws_.resize(most_steps);
    std::vector<double> variants;
    variants.reserve(setup.runs.size());
    for (const Run& run : setup.runs) variants.push_back(static_cast<double>(run.variant));
    compiled_.fill(*chances_, variants.data(), lane_count_);
  }

  [[nodiscard]] double attempt_rate() const override { return compiled_.bound(); }

  void plan(std::size_t slot, std::size_t count) override {
    Random random = node_draws_;
    const Cuts& digits = compiled_.digits();
    const std::uint64_t node_count = graph_.node_count();
    for (std::size_t i = 0; i < count; ++i) {
      const Scaled draw = scale(random.next(), node_count);
      nodes_[i] = static_cast<Node>(draw.index);
      masks_[i] = digits.pick(static_cast<std::uint32_t>(draw.rest >> 32));
    }
    for (std::size_t i = 0; prefetches_ && i < count; ++i) graph_.layer(0).prefetch(nodes_[i]);
    for (std::size_t layer = 0;
         !takes_rows_ && !graph_.is_complete() && layer < graph_.layer_count(); ++layer) {
      const Graph& links = graph_.layer(layer);
      for (std::size_t i = 0; i < count; ++i) __builtin_prefetch(links.neighbours(nodes_[i]));
    }
    node_draws_ = random;
    Batch& batch = batches_[slot];
    batch.size = takes_rows_ ? plan_rows(batch, count) : plan_samples(batch, count);
    if (chances_) draw_chances(*chances_, batch);
  }

  void apply(std::size_t slot, std::uint64_t* state) override {
    const Batch& batch = batches_[slot];
    Forest forest = compiled_.forest();
    if (chances_) forest.digits = batch.chances.data();
    if (!trace_.empty()) forest.trace = trace_.data();
    kernel_.update_by_table(state, forest, batch.steps.data(), batch.size, prefetches_);
  }

  void steer(const double* settings) override {
    if (chances_) compiled_.fill(*chances_, settings, lane_count_);
  }

  void trace() override { trace_.resize(attempt_of_step_.size() * kWords); }

  void last_flips(std::size_t slot, int* attempts) const override {
    std::fill_n(attempts, lane_count_, -1);
    for (std::size_t word = 0; word * 64 < lane_count_; ++word) {
      std::uint64_t seen = 0;
      for (std::size_t step = batches_[slot].size; step-- > 0;) {
        std::uint64_t fresh = trace_[step * kWords + word] & ~seen;
        for (seen |= fresh; fresh != 0; fresh &= fresh - 1) {
          attempts[64 * word + __builtin_ctzll(fresh)] = attempt_of_step_[step];
        }
      }
    }
  }

  void transfer(Archive& archive) override {
    for (auto& source : sources_) source.transfer(archive);
    archive(node_draws_, panel_draws_);
    if (chances_) chances_->transfer(archive);
  }

 private:
  struct Batch {
    std::vector<TableStep> steps;
    std::size_t size = 0;
    std::vector<Node> panels;
    detail::Buffer<std::uint64_t> chances;
  };

  /// A type that a class has in some lane, and that can flip.
  struct Role {
    std::uint32_t lanes;
    std::uint32_t type;
  };

  /// Fills in all of each step but its samples, which `sample(step, rule)` does.
  template <class Sample>
  std::size_t plan_steps(Batch& batch, std::size_t count, Sample sample) {
    TableStep* const steps = batch.steps.data();
    const Node* const classes = population_.classes.empty() ? nullptr : population_.classes.data();
    std::size_t size = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Node node = nodes_[i], kind = classes ? classes[node] : 0;
      for (std::uint32_t r = first_roles_[kind]; r < first_roles_[kind + 1]; ++r, ++size) {
        const Role role = roles_[r];
        TableStep& step = steps[size];
        step.node = node, step.tree = compiled_.tree(role.type, node);
        step.lanes = role.lanes, step.mask = masks_[i];
        attempt_of_step_[size] = static_cast<std::uint16_t>(i);
        sample(step, population_.rules[role.type]);
      }
    }
    return size;
  }

  /// For a regular graph on which one type flips. It has no branch on a node's class.
  std::size_t plan_even_rows(Batch& batch, std::size_t count) {
    const Node* const classes = population_.classes.empty() ? nullptr : population_.classes.data();
    const Node* const rows = graph_.neighbours(0);
    const std::size_t degree = graph_.max_degree();
    const std::uint32_t type = roles_[0].type, tree = compiled_.tree(type, 0);
    const auto types = static_cast<std::uint32_t>(population_.rules.size());
    TableStep* const steps = batch.steps.data();
    std::size_t size = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Node node = nodes_[i], kind = classes ? classes[node] : 0;
      TableStep& step = steps[size];
      step.samples[0] = rows + node * degree, step.row_end = step.samples[0] + degree - 1;
      step.node = node, step.tree = tree, step.lanes = kind * types + type, step.mask = masks_[i];
      attempt_of_step_[size] = static_cast<std::uint16_t>(i);
      size += first_roles_[kind + 1] - first_roles_[kind];
    }
    return size;
  }

  std::size_t plan_rows(Batch& batch, std::size_t count) {
    if (has_even_rows_) return plan_even_rows(batch, count);
    return plan_steps(batch, count, [&](TableStep& step, const Rule& /*rule*/) {
      step.samples[0] = graph_.neighbours(step.node);
      step.row_end = step.samples[0] + std::max<Node>(graph_.degree(step.node), 1) - 1;
    });
  }

  std::size_t plan_samples(Batch& batch, std::size_t count) {
    Random random = panel_draws_;
    Node* panel = batch.panels.data();
    const std::size_t layers = graph_.layer_count();
    const std::size_t size = plan_steps(batch, count, [&](TableStep& step, const Rule& rule) {
      for (std::size_t layer = 0; layer < layers; ++layer) {
        const Graph& links = graph_.layer(layer);
        const Node degree = links.degree(step.node);
        const bool is_whole = rule.asks_all(degree) || (degree == rule.q() && !rule.repetition());
        if (is_whole && !links.is_complete()) {
          step.samples[layer] = links.neighbours(step.node);
        } else if (rule.q() == 0) {
          step.samples[layer] = everyone_.data();
        } else {
          if (is_whole) {
            sources_[layer].copy_all(panel, step.node);
          } else if (rule.has_panel(degree)) {
            sources_[layer].draw(panel, rule.q(), rule.repetition(), step.node, random);
          }
          step.samples[layer] = panel, panel += rule.q();
        }
      }
      step.row_end = step.samples[layers - 1];
    });
    panel_draws_ = random;
    return size;
  }

  void draw_chances(Chances& chances, Batch& batch) {
    std::uint32_t columns = 0;
    for (std::size_t i = 0; i < batch.size; ++i) {
      draws_[i] = compiled_.draw_for(batch.steps[i].tree);
      batch.steps[i].mask = columns, columns += draws_[i].column_count;
    }
    if (batch.chances.size() < columns * kWords) batch.chances.resize(columns * kWords * 2);
    chances.draw(kernel_, draws_.data(), batch.size, batch.chances.data());
  }

  const Graph& graph_;
  const Kernel& kernel_;
  std::size_t lane_count_;
  bool prefetches_;
  const Population& population_;
  CompiledTable compiled_;
  /// Whether there is one layer, and every node's sample is its whole row.
  bool takes_rows_ = false;
  bool has_even_rows_ = false;
  /// Class by class.
  std::vector<Role> roles_;
  std::vector<std::uint32_t> first_roles_;
  /// On the complete graph, the one sample of all that take all neighbours.
  std::vector<Node> everyone_;
  std::vector<Batch> batches_;
  detail::Buffer<std::uint64_t> trace_;

  // What planning changes.
  alignas(64) Random node_draws_;
  Random panel_draws_;
  std::vector<Panels<Node>> sources_;
  std::array<Node, kBatch> nodes_{};
  std::array<std::uint16_t, kBatch> masks_{};
  std::vector<std::uint16_t> attempt_of_step_;
  std::vector<Draw> draws_;
  std::optional<Chances> chances_;
};

}  // namespace

std::unique_ptr<TracingUpdater> make_table_updater(const Setup& setup, const Kernel& kernel) {
  return std::make_unique<TableUpdater>(setup, kernel);
}

std::vector<std::uint64_t> type_masks(const Setup& setup) {
  const Population& population = setup.population;
  const std::size_t types = population.rules.size();
  const std::size_t classes = types > 1 ? population.class_count() : 1;
  std::vector<std::uint64_t> masks(classes * types * kWords);
  for (std::size_t lane = 0; lane < setup.runs.size(); ++lane) {
    for (std::size_t i = 0; i < classes; ++i) {
      const std::size_t type =
          types > 1 ? population.types[setup.runs[lane].variant * classes + i] : 0;
      masks[(i * types + type) * kWords + lane / 64] |= std::uint64_t{1} << (lane % 64);
    }
  }
  return masks;
}

}  // namespace qvoter::lanes
