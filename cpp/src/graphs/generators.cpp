#include "qvoter/generators.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "graphs/degree_sequence.hpp"
#include "graphs/pairing.hpp"
#include "graphs/rows.hpp"
#include "graphs/switching.hpp"
#include "qvoter/monitor.hpp"
#include "random.hpp"
#include "require.hpp"

namespace qvoter {
namespace {

constexpr int kSequenceAttempts = 1000;
constexpr double kMaxDegreeDraws = 2e7;

Graph from_ends(std::size_t node_count, const std::vector<Node>& ends) {
  return Graph::from_edges(node_count, ends.data(), ends.size() / 2);
}

Graph complement(const Graph& graph) {
  detail::Rows rows;
  rows.offsets.push_back(0);
  for (Node u = 0; u < graph.node_count(); ++u) {
    const Node* absent = graph.neighbours(u);
    const Node* last = absent + graph.degree(u);
    for (Node v = 0; v < graph.node_count(); ++v) {
      if (absent != last && *absent == v) {
        ++absent;
      } else if (v != u) {
        rows.neighbours.push_back(v);
      }
    }
    rows.offsets.push_back(static_cast<std::uint32_t>(rows.neighbours.size()));
    detail::poll();
  }
  return Graph(std::move(rows));
}

Graph sample_graphical(const std::vector<Node>& degrees, Random& random) {
  const Node max_degree = *std::max_element(degrees.begin(), degrees.end());
  if (is_sparse(static_cast<double>(degree_sum(degrees)), max_degree)) {
    if (auto graph = pair_and_repair(degrees, random)) return *std::move(graph);
  }
  std::vector<Node> ends = havel_hakimi(degrees);
  mix_by_switches(ends, random);
  return from_ends(degrees.size(), ends);
}

}  // namespace

bool is_sparse(double degree_sum, double max_degree) {
  // Repairs shift the chance of an edge u-v by a share of order k_u k_v / degree_sum.
  return degree_sum >= 2000 && max_degree * max_degree <= 0.02 * degree_sum;
}

void check_graphical(const std::vector<Node>& degrees) {
  const std::string reason = why_not_graphical(degrees);
  if (!reason.empty()) throw std::invalid_argument("no graph has these degrees: " + reason);
}

Graph configuration_model(const std::vector<Node>& degrees, std::uint64_t seed) {
  check_graphical(degrees);
  const std::uint64_t node_count = degrees.size();
  const std::uint64_t sum = degree_sum(degrees);
  check_size(node_count, static_cast<double>(sum) / 2);
  Random random(seed, Stream::graph);
  if (2 * sum <= node_count * (node_count - 1)) return sample_graphical(degrees, random);
  // In a dense graph nearly every switch is refused, so sample the missing edges.
  std::vector<Node> missing = degrees;
  for (Node& degree : missing) degree = static_cast<Node>(node_count - 1 - degree);
  return complement(sample_graphical(missing, random));
}

Graph random_regular(std::uint64_t node_count, std::uint64_t degree, std::uint64_t seed) {
  require(degree < node_count, "the degree must be below the number of nodes");
  check_size(node_count, static_cast<double>(node_count) * static_cast<double>(degree) / 2);
  return configuration_model(std::vector<Node>(node_count, static_cast<Node>(degree)), seed);
}

Graph random_degree_graph(std::uint64_t node_count, const std::vector<Node>& degrees,
                          const std::vector<double>& weights, std::uint64_t seed) {
  check_size(node_count, 0);
  require(!degrees.empty() && degrees.size() == weights.size(), "each degree needs one weight");
  for (const double weight : weights) require(weight >= 0, "a degree's weight is negative or NaN");
  std::vector<double> cumulative(weights.size());
  std::partial_sum(weights.begin(), weights.end(), cumulative.begin());
  require(std::isfinite(cumulative.back()) && cumulative.back() > 0,
          "the degrees' weights must have a finite, positive sum");
  Random random(seed, Stream::degrees);
  std::vector<Node> sequence(node_count);
  // An odd sum spoils about every other draw, so even a huge graph gets 64 of them.
  const int attempts = static_cast<int>(
      std::clamp(kMaxDegreeDraws / static_cast<double>(node_count), 64., 1. * kSequenceAttempts));
  std::string reason;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    for (std::size_t node = 0; node < node_count; ++node) {
      const double draw = random.uniform() * cumulative.back();
      sequence[node] = degrees[std::upper_bound(cumulative.begin(), cumulative.end() - 1, draw) -
                               cumulative.begin()];
      detail::poll_at(node);
    }
    reason = why_not_graphical(sequence);
    if (reason.empty()) return configuration_model(sequence, seed);
  }
  throw std::invalid_argument("no graph has any of " + std::to_string(attempts) +
                              " degree sequences drawn from this distribution; in the last, " +
                              reason + ". Lower the largest degree");
}

Graph erdos_renyi(std::uint64_t node_count, double mean_degree, std::uint64_t seed) {
  const auto nodes = static_cast<double>(node_count);
  require(mean_degree >= 0 && mean_degree <= nodes - 1, "the mean degree must be from 0 to n - 1");
  check_size(node_count, nodes * mean_degree / 2);
  std::vector<Node> ends;
  if (mean_degree == 0) return from_ends(node_count, ends);
  ends.reserve(static_cast<std::size_t>(nodes * mean_degree + 8 * std::sqrt(nodes * mean_degree)));
  // Walk the pairs v < u, skipping a geometric number of them between edges.
  Random random(seed, Stream::graph);
  const double rate = -std::log1p(-mean_degree / (nodes - 1));
  std::uint64_t u = 1;
  for (std::uint64_t v = 0;; ++v) {
    const double skip = random.exponential() / rate;
    if (skip >= nodes * nodes) break;
    v += static_cast<std::uint64_t>(skip);
    for (; v >= u && u < node_count; ++u) v -= u;
    if (u == node_count) break;
    ends.push_back(static_cast<Node>(u)), ends.push_back(static_cast<Node>(v));
    detail::poll_at(ends.size() / 2);
  }
  return from_ends(node_count, ends);
}

}  // namespace qvoter
