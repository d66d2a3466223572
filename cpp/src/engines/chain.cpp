#include "engines/chain.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "qvoter/monitor.hpp"
#include "random.hpp"

namespace qvoter {

namespace {

/// Raise it whenever a `transfer` changes. Runs saved before then start again.
constexpr std::uint64_t kSavedLayout = 4;

void check_population(const Population& population, const Graph& graph) {
  const auto& [rules, classes, types, blocks] = population;
  require(!rules.empty() && rules.size() <= 256, "a population has from 1 to 256 types");
  for (const Rule& rule : rules) {
    require(rule.layers() == graph.layer_count(), "a rule needs the graph's number of layers");
    require(rules.size() == 1 || (rule.table() && rule.variants() == rules[0].variants()),
            "several types need tables with the same number of variants");
  }
  require(classes.size() == (rules.size() > 1 ? graph.node_count() : 0) &&
              (blocks.empty() || blocks.size() == graph.node_count()),
          "each node needs a class if there are several types, and a block if any has one");
  const std::size_t class_count = population.class_count();
  require(std::all_of(classes.begin(), classes.end(), [&](Node c) { return c < class_count; }) &&
              std::all_of(types.begin(), types.end(),
                          [&](std::size_t type) { return type < population.rules.size(); }),
          "each class needs a type in each variant");
}

}  // namespace

Snapshot snapshot(const Graph& graph, const Counts& counts) {
  const double x = static_cast<double>(counts.up) / graph.node_count();
  const auto links = static_cast<double>(graph.edge_count());
  if (links == 0) return {x, 0, x};
  return {x, static_cast<double>(counts.active_links) / links,
          static_cast<double>(counts.up_ends) / (graph.is_directed() ? links : 2 * links)};
}

Groups::Groups(const Population& population)
    : types(population.rules.size() > 1 ? population.rules.size() : 0),
      blocks(population.blocks.empty()
                 ? 0
                 : *std::max_element(population.blocks.begin(), population.blocks.end()) + 1) {}

std::vector<std::uint16_t> Groups::cells(const Setup& setup, std::size_t run) const {
  const Population& population = setup.population;
  const std::size_t first = setup.runs[run].variant * population.class_count();
  std::vector<std::uint16_t> found(setup.graph.node_count());
  for (Node node = 0; node < found.size(); ++node) {
    const std::size_t type = types > 0 ? population.types[first + population.classes[node]] : 0;
    const std::size_t block = blocks > 0 ? population.blocks[node] : 0;
    found[node] = static_cast<std::uint16_t>(type * cells_of_a_type() + block);
  }
  detail::poll();
  return found;
}

void Groups::sum_cells(const std::vector<std::int64_t>& by_cell, std::int64_t* by_group) const {
  std::fill_n(by_group, size(), 0);
  for (std::size_t cell = 0; cell < by_cell.size(); ++cell) {
    if (types > 0) by_group[cell / cells_of_a_type()] += by_cell[cell];
    if (blocks > 0) by_group[types + cell % blocks] += by_cell[cell];
  }
}

bool Setup::is_plain() const {
  return Groups(population).size() == 0 && graph.layer_count() == 1 && !graph.is_directed();
}

void Setup::check() const {
  check_population(population, graph);
  require(initial_lanes.empty() || initial_lanes.size() == kLanes / 64 * graph.node_count(),
          "the lanes' initial state needs four words for each node");
  for (const Run& run : runs) {
    require(is_probability(run.p), "p must be between 0 and 1");
    require(is_probability(run.x0), "x0 must be between 0 and 1");
    require(run.variant < rule().variants(), "the rule has no such variant");
    require(run.from_hubs == runs[0].from_hubs, "all runs must place their start alike");
  }
  require(initial_state.empty() || initial_state.size() == graph.node_count(),
          "the initial state needs one entry for each node");
  require(std::all_of(initial_state.begin(), initial_state.end(), [](auto up) { return up <= 1; }),
          "the initial state must hold only 0 and 1");
}

std::uint64_t Setup::fingerprint() const {
  std::uint64_t hash = kSavedLayout;
  const auto mix = [&](auto value) {
    std::uint64_t word = 0;
    std::memcpy(&word, &value, sizeof value);
    hash = (hash ^ word) * 0x9E3779B97F4A7C15;
    hash ^= hash >> 32;
  };
  mix(seed), mix(keep_state), mix(draws), mix(graph.node_count()), mix(graph.is_directed());
  for (const Rule& rule : population.rules) {
    mix(rule.repetition()), mix(rule.asks_all(1));
    for (const double rate : rule.table() ? rule.table()->rates : rule.conform()) mix(rate);
    for (const double rate : rule.noise()) mix(rate);
  }
  for (const Node number : population.classes) mix(number);
  for (const auto* list : {&population.types, &population.blocks}) {
    for (const std::uint8_t number : *list) mix(number);
  }
  for (const Run& run : runs) mix(run.p), mix(run.x0), mix(run.from_hubs), mix(run.variant);
  for (Node node = 0; !graph.is_complete() && node < graph.node_count(); ++node) {
    for (const Node degree : graph.degrees(node)) mix(degree);
    std::for_each_n(graph.neighbours(node), graph.degree(node), mix);
    detail::poll_at(node);
  }
  return hash;
}

Node initial_up_count(Node node_count, double x0) {
  return static_cast<Node>(std::llround(x0 * node_count));
}

std::vector<Node> hubs_first(const Setup& setup) {
  const Graph& graph = setup.graph.audience();
  Random random(setup.seed, Stream::start);
  std::vector<Node> order(graph.node_count());
  for (Node node = 0; node < order.size(); ++node) {
    Node& place = order[random.below(node + 1)];
    order[node] = place, place = node;
    detail::poll_at(node);
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](Node a, Node b) { return graph.degree(a) > graph.degree(b); });
  return order;
}

std::vector<std::uint8_t> initial_state(const Setup& setup) {
  if (!setup.initial_state.empty()) return setup.initial_state;
  const Node node_count = setup.graph.node_count();
  Random random(setup.seed, Stream::start);
  std::vector<std::uint8_t> state(node_count);
  Node missing = initial_up_count(node_count, setup.runs[0].x0);
  if (setup.runs[0].from_hubs) {
    const std::vector<Node> order = hubs_first(setup);
    for (Node rank = 0; rank < missing; ++rank) state[order[rank]] = 1;
    return state;
  }
  for (Node node = 0; node < node_count; ++node) {
    state[node] = static_cast<std::uint8_t>(random.below(node_count - node) < missing);
    missing -= state[node];
    detail::poll_at(node);
  }
  return state;
}

}  // namespace qvoter
