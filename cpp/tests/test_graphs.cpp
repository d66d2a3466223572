#include <algorithm>
#include <map>
#include <set>

#include "check.hpp"
#include "qvoter/qvoter.hpp"

namespace {

using namespace qvoter;

bool is_simple_with(const Graph& graph, const std::vector<Node>& degrees) {
  for (Node u = 0; u < graph.node_count(); ++u) {
    if (graph.degree(u) != degrees[u]) return false;
    const Node* row = graph.neighbours(u);
    for (Node i = 0; i < graph.degree(u); ++i) {
      const Node* back = graph.neighbours(row[i]);
      if (row[i] == u || (i > 0 && row[i] <= row[i - 1])) return false;
      if (!std::binary_search(back, back + graph.degree(row[i]), u)) return false;
    }
  }
  return true;
}

void degrees_are_kept() {
  for (const auto& [n, k] : {std::pair{2, 1}, {5, 0}, {9, 8}, {60, 47}, {2000, 12}, {2500, 40}}) {
    check::that(is_simple_with(random_regular(n, k, 1), std::vector<Node>(n, k)),
                "regular, n = " + std::to_string(n));
  }
  std::vector<Node> hubs(1000, 2);
  hubs[0] = 600, hubs[1] = 400, hubs[2] = 0;
  check::that(is_simple_with(configuration_model(hubs, 1), hubs), "a graph with hubs");
}

// Every sequence on five nodes, against the degrees of all 1024 graphs.
void exactly_the_graphical_sequences_are_built() {
  std::set<std::vector<Node>> graphical;
  for (int edges = 0; edges < 1024; ++edges) {
    std::vector<Node> degrees(5);
    for (int u = 0, bit = 0; u < 5; ++u) {
      for (int v = 0; v < u; ++v, ++bit)
        degrees[u] += edges >> bit & 1, degrees[v] += edges >> bit & 1;
    }
    graphical.insert(degrees);
  }
  for (Node code = 0; code < 3125; ++code) {
    const std::vector<Node> k{code % 5, code / 5 % 5, code / 25 % 5, code / 125 % 5, code / 625};
    const std::string claim = "sequence " + std::to_string(code);
    if (graphical.count(k) == 0) {
      check::refuses([&] { configuration_model(k, 1); }, claim);
    } else {
      check::that(is_simple_with(configuration_model(k, 1), k), claim);
    }
  }
}

void cubic_graphs_on_six_nodes_are_uniform() {
  std::map<std::vector<Node>, double> seen;
  for (int seed = 0; seed < 2800; ++seed) ++seen[random_regular(6, 3, seed).edges()];
  std::vector<double> counts;
  counts.reserve(seen.size());
  for (const auto& entry : seen) counts.push_back(entry.second);
  check::that(counts.size() == 70, "there are 70 labelled cubic graphs on six nodes");
  check::follows(counts, std::vector<double>(counts.size(), 1. / 70), "each is equally likely");
}

void edges_are_simplified() {
  const std::vector<Node> ends{2, 0, 0, 2, 1, 1, 3, 2, 0, 2};
  const Graph graph = Graph::from_edges(5, ends.data(), 5);
  check::that(graph.edges() == std::vector<Node>{0, 2, 2, 3}, "loops and repeats are dropped");
  check::that(erdos_renyi(7, 6, 1).edges() == Graph::complete(7).edges(), "G(n, 1) is complete");
  check::refuses([&] { Graph::from_edges(3, ends.data(), 5); }, "a node past the last");
  check::refuses([] { erdos_renyi(10, NAN, 1); }, "a mean degree of NaN");
  check::refuses([] { random_degree_graph(5, {3}, {1}, 1); }, "five odd degrees");
}

}  // namespace

void check::graphs() {
  degrees_are_kept();
  exactly_the_graphical_sequences_are_built();
  cubic_graphs_on_six_nodes_are_uniform();
  edges_are_simplified();
}
