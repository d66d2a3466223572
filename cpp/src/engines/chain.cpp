#include "engines/chain.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "qvoter/monitor.hpp"
#include "random.hpp"

namespace qvoter {

namespace {

/// Raise it whenever a `transfer` changes. Runs saved before then start again.
constexpr std::uint64_t kSavedLayout = 2;

}  // namespace

void Setup::check() const {
  for (const Run& run : runs) {
    require(is_probability(run.p), "p must be between 0 and 1");
    require(is_probability(run.x0), "x0 must be between 0 and 1");
    require(run.variant < rule.variants(), "the rule has no such variant");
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
  mix(seed), mix(keep_state), mix(rule.repetition()), mix(rule.asks_all(1)),
      mix(graph.node_count());
  for (const double rate : rule.table() ? rule.table()->rates : rule.conform()) mix(rate);
  for (const double rate : rule.noise()) mix(rate);
  for (const Run& run : runs) mix(run.p), mix(run.x0), mix(run.from_hubs), mix(run.variant);
  for (Node node = 0; !graph.is_complete() && node < graph.node_count(); ++node) {
    mix(graph.degree(node));
    std::for_each_n(graph.neighbours(node), graph.degree(node), mix);
    detail::poll_at(node);
  }
  return hash;
}

Node initial_up_count(Node node_count, double x0) {
  return static_cast<Node>(std::llround(x0 * node_count));
}

std::vector<Node> hubs_first(const Setup& setup) {
  const Graph& graph = setup.graph;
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
