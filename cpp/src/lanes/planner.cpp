#include "lanes/planner.hpp"

#include <algorithm>
#include <numeric>

namespace qvoter::lanes {
namespace {

/// Calls use(i, draw) for each i below count. One 64-bit draw serves two calls: `use` scales it
/// and returns the rest.
template <class Use>
void with_draws(Node count, Random& random, Use use) {
  Node i = 0;
  for (; i + 1 < count; i += 2) use(i + 1, use(i, random.next()));
  if (i < count) use(i, random.next());
}

}  // namespace

Planner::Planner(const Graph& graph, const Rule& rule, const LaneRule& compiled, std::uint64_t seed)
    : graph_(graph),
      rule_(rule),
      compiled_(compiled),
      whole_rows_(!rule.repetition() && graph.is_regular() && !graph.is_complete() &&
                  (graph.max_degree() == rule.q() || rule.q() == 0)),
      node_draws_(seed, Stream::events),
      panel_draws_(seed, Stream::panels),
      level_draws_(seed, Stream::levels),
      panels_(kBatch * rule.q()) {
  steps_.assign(kBatch + kLookAhead, Step{panels_.data(), 0, 0, 0});
  for (Node node = 0; node < (graph.is_regular() ? 1 : graph.node_count()); ++node) {
    const Node size = rule.sample_size(graph.degree(node));
    if (size == rule.q() && size > 0) continue;
    first_circuits_.resize(std::max<std::size_t>(first_circuits_.size(), size + 1));
    first_circuits_[size] = compiled.first_circuit(size);
  }
  if (rule.q() == 0 && graph.is_complete()) {
    panels_.resize(graph.node_count());
    std::iota(panels_.begin(), panels_.end(), 0);
  }
  if (rule.repetition() || rule.q() == 0) return;
  if (graph.is_regular()) {
    permutations_.resize(graph.max_degree());
    std::iota(permutations_.begin(), permutations_.end(), 0);
    return;
  }
  constexpr std::uint32_t kAbsent = ~std::uint32_t{0};
  permutation_starts_.assign(std::size_t{graph.max_degree()} + 1, kAbsent);
  for (Node node = 0; node < graph.node_count(); ++node) {
    const Node degree = graph.degree(node);
    if (permutation_starts_[degree] != kAbsent) continue;
    permutation_starts_[degree] = static_cast<std::uint32_t>(permutations_.size());
    for (Node i = 0; i < degree; ++i) permutations_.push_back(i);
  }
}

const Step* Planner::plan(std::size_t count, bool prefetch) {
  choose_nodes(count);
  if (const Cuts& levels = compiled_.levels(); levels.size() > 1) {
    for (std::size_t i = 0; i < count; ++i) {
      steps_[i].circuit = levels.pick(static_cast<std::uint32_t>(level_draws_.next() >> 32));
    }
  }
  if (!whole_rows_) rule_.q() == 0 ? choose_rows(count) : choose_panels(count, prefetch);
  return steps_.data();
}

void Planner::choose_nodes(std::size_t count) {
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

void Planner::choose_rows(std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    Step& step = steps_[i];
    step.panel = graph_.is_complete() ? panels_.data() : graph_.neighbours(step.node);
    step.circuit += first_circuits_[graph_.degree(step.node)];
  }
}

template <class Neighbour>
void Planner::draw_panel(Node* panel, Node degree, Random& random, Neighbour neighbour) {
  if (rule_.repetition()) {
    with_draws(rule_.q(), random, [&](Node i, std::uint64_t draw) {
      const Scaled pick = scale(draw, degree);
      panel[i] = neighbour(static_cast<Node>(pick.index));
      return pick.rest;
    });
    return;
  }
  Node* const order =
      permutations_.data() + (permutation_starts_.empty() ? 0 : permutation_starts_[degree]);
  with_draws(rule_.q(), random, [&](Node i, std::uint64_t draw) {
    const Scaled pick = scale(draw, degree - i);
    const Node chosen = std::exchange(order[i + pick.index], order[i]);
    order[i] = chosen;
    panel[i] = neighbour(chosen);
    return pick.rest;
  });
}

void Planner::choose_panels(std::size_t count, bool prefetch) {
  prefetch = prefetch && !graph_.is_complete();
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
    const Node node = step.node;
    const Node degree = graph_.degree(node);
    Node* const panel = &panels_[i * q];
    step.panel = panel;
    if (!rule_.has_panel(degree)) {
      std::fill_n(panel, q, node);
      step.circuit += first_circuits_[0];
    } else if (rule_.asks_all(degree)) {
      for (Node j = 0; j < degree; ++j) {
        panel[j] = graph_.is_complete() ? j + (j >= node ? 1 : 0) : graph_.neighbours(node)[j];
      }
      std::fill(panel + degree, panel + q, node);
      step.circuit += first_circuits_[degree];
    } else if (graph_.is_complete()) {
      draw_panel(panel, degree, random, [=](Node j) { return j + (j >= node ? 1 : 0); });
    } else {
      const Node* const row = graph_.neighbours(node);
      draw_panel(panel, degree, random, [=](Node j) { return row[j]; });
    }
  }
  panel_draws_ = random;
}

}  // namespace qvoter::lanes
