#include "engines/node_codes.hpp"

#include <limits>

#include "require.hpp"

namespace qvoter {

Situations::Situations(const Setup& setup) {
  const Graph& graph = setup.graph;
  const Run& run = setup.runs[0];
  if (!setup.is_plain()) {
    for (Node node = 0; node < graph.node_count(); ++node) {
      const std::size_t type = setup.population.type_of(node, run.variant);
      const auto [kind, is_new] = first_by_kind_.try_emplace({type, graph.degrees(node)});
      if (is_new) kind->second = add(setup.population.rules[type], run, graph.degrees(node));
      detail::poll_at(node);
    }
    return;
  }
  first.resize(std::size_t{graph.max_degree()} + 1);
  std::vector<bool> occurs(first.size());
  for (Node node = 0; node < (graph.is_regular() ? 1 : graph.node_count()); ++node) {
    occurs[graph.degree(node)] = true;
  }
  for (Node degree = 0; degree < first.size(); ++degree) {
    if (occurs[degree]) first[degree] = add(setup.rule(), run, {degree});
  }
}

std::uint32_t Situations::add(const Rule& rule, const Run& run, const PerLayer& degrees) {
  const std::size_t start = rate.size();
  const double end = static_cast<double>(start) + 2 * combinations(degrees);
  require(end <= std::numeric_limits<std::uint32_t>::max(), "the graph has too many hubs");
  rate.resize(static_cast<std::size_t>(end)), link_change.resize(rate.size());
  const std::int64_t degree = std::int64_t{degrees[0]} + degrees[1] + degrees[2];
  PerLayer up{};
  for (std::size_t down = start; down < rate.size(); down += 2) {
    // The up node that has as many opponents.
    const std::size_t mirror = rate.size() - 1 - (down - start);
    const PerLayer rest{degrees[0] - up[0], degrees[1] - up[1], degrees[2] - up[2]};
    rate[down] = rule.rate(degrees, false, up, run.p, run.variant);
    rate[mirror] = rule.table() ? rule.rate(degrees, true, rest, run.p, run.variant) : rate[down];
    link_change[down] = link_change[mirror] =
        static_cast<std::int32_t>(degree - 2 * (std::int64_t{up[0]} + up[1] + up[2]));
    for (std::size_t layer = kMaxLayers; layer-- > 0;) {
      if (++up[layer] <= degrees[layer]) break;
      up[layer] = 0;
    }
    detail::poll_at(down / 2);
  }
  return static_cast<std::uint32_t>(start);
}

std::vector<std::uint64_t> Situations::acceptance() const {
  std::vector<std::uint64_t> shares;
  shares.reserve(rate.size());
  const double largest = max_rate();
  for (const double each : rate) {
    shares.push_back(each > 0 ? static_cast<std::uint64_t>(each / largest * 0x1p63) : 0);
  }
  return shares;
}

std::uint32_t Situations::code(const Setup& setup, Node node,
                               const std::vector<std::uint8_t>& opinions) const {
  const Graph& graph = setup.graph;
  std::uint32_t up = 0;
  for (std::size_t layer = 0; layer < graph.layer_count(); ++layer) {
    const Node degree = graph.layer(layer).degree(node);
    const Node* const neighbours = graph.layer(layer).neighbours(node);
    up *= degree + 1;
    for (Node i = 0; i < degree; ++i) up += opinions[neighbours[i]];
  }
  if (!first.empty()) return first[graph.degree(node)] + 2 * up + opinions[node];
  const std::size_t type = setup.population.type_of(node, setup.runs[0].variant);
  return first_by_kind_.at({type, graph.degrees(node)}) + 2 * up + opinions[node];
}

}  // namespace qvoter
