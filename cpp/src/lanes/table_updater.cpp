#include <algorithm>
#include <array>
#include <numeric>

#include "lanes/compiled_table.hpp"
#include "lanes/panels.hpp"
#include "lanes/updater.hpp"

namespace qvoter::lanes {
namespace {

/// An attempt becomes a step for each type that its node has in some lane.
class TableUpdater final : public Updater {
 public:
  explicit TableUpdater(const Setup& setup)
      : graph_(setup.graph),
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
    const Rule& first = population_.rules[0];
    const bool fills_panel =
        graph_.is_regular() && graph_.max_degree() == first.q() && !first.repetition();
    takes_rows_ = population_.rules.size() == 1 && graph_.layer_count() == 1 &&
                  !graph_.is_complete() && (first.q() == 0 || fills_panel);
    everyone_.resize(takes_all && graph_.is_complete() ? graph_.node_count() : 0);
    std::iota(everyone_.begin(), everyone_.end(), 0);
    panels_.resize(kBatch * members);
    steps_.resize(kBatch * population_.rules.size() + kLookAhead);
  }

  [[nodiscard]] double attempt_rate() const override { return compiled_.bound(); }

  void update(const Kernel& kernel, std::uint64_t* state, std::size_t count,
              bool prefetch) override {
    Random random = node_draws_;
    for (std::size_t i = 0; i < count; ++i) {
      const Scaled draw = scale(random.next(), graph_.node_count());
      nodes_[i] = static_cast<Node>(draw.index);
      masks_[i] = compiled_.digits().pick(static_cast<std::uint32_t>(draw.rest >> 32));
      if (prefetch) graph_.layer(0).prefetch(nodes_[i]);
    }
    node_draws_ = random;
    kernel.update_by_table(state, compiled_.forest(), steps_.data(),
                           takes_rows_ ? plan_rows(count) : plan(count), prefetch);
  }

  void transfer(Archive& archive) override {
    for (Panels& source : sources_) source.transfer(archive);
    archive(node_draws_, panel_draws_);
  }

 private:
  /// The same as `plan`, with less to look up.
  std::size_t plan_rows(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      const Node node = nodes_[i];
      steps_[i] = {{graph_.neighbours(node)}, node, compiled_.tree(0, node), 0, masks_[i]};
    }
    return count;
  }

  std::size_t plan(std::size_t count) {
    Random random = panel_draws_;
    TableStep* step = steps_.data();
    Node* panel = panels_.data();
    const std::size_t types = population_.rules.size(), layers = graph_.layer_count();
    for (std::size_t i = 0; i < count; ++i) {
      const Node node = nodes_[i];
      const std::size_t first = types > 1 ? population_.classes[node] * types : 0;
      for (std::size_t type = 0; type < types; ++type) {
        if (!compiled_.is_active(first + type)) continue;
        const Rule& rule = population_.rules[type];
        step->node = node, step->mask = masks_[i], step->tree = compiled_.tree(type, node);
        step->lanes = static_cast<std::uint32_t>(first + type);
        for (std::size_t layer = 0; layer < layers; ++layer) {
          const Graph& links = graph_.layer(layer);
          const Node degree = links.degree(node);
          const bool is_whole = rule.asks_all(degree) || (degree == rule.q() && !rule.repetition());
          if (is_whole && !links.is_complete()) {
            step->samples[layer] = links.neighbours(node);
          } else if (rule.q() == 0) {
            step->samples[layer] = everyone_.data();
          } else {
            if (is_whole) {
              sources_[layer].copy_all(panel, node);
            } else if (rule.has_panel(degree)) {
              sources_[layer].draw(panel, rule.q(), rule.repetition(), node, random);
            }
            step->samples[layer] = panel, panel += rule.q();
          }
        }
        ++step;
      }
    }
    panel_draws_ = random;
    return step - steps_.data();
  }

  const Graph& graph_;
  const Population& population_;
  CompiledTable compiled_;
  /// Whether there is one type and one layer, and every node's sample is its whole row.
  bool takes_rows_ = false;
  Random node_draws_;
  Random panel_draws_;
  std::vector<Panels> sources_;
  /// On the complete graph, the one sample of all that take all neighbours.
  std::vector<Node> everyone_;
  std::vector<Node> panels_;
  std::array<Node, kBatch> nodes_{};
  std::array<std::uint16_t, kBatch> masks_{};
  std::vector<TableStep> steps_;
};

}  // namespace

std::unique_ptr<Updater> make_table_updater(const Setup& setup) {
  return std::make_unique<TableUpdater>(setup);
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
