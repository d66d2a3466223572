#pragma once

#include <cstdint>
#include <vector>

#include "qvoter/graph.hpp"

// Every generator gives a simple graph, and throws std::invalid_argument if there is none.
namespace qvoter {

/// Close to uniform over the simple graphs with exactly these degrees.
Graph configuration_model(const std::vector<Node>& degrees, std::uint64_t seed);

Graph random_regular(std::uint64_t node_count, std::uint64_t degree, std::uint64_t seed);

/// The configuration model on degrees that the nodes draw independently, given that a graph has
/// them.
Graph random_degree_graph(std::uint64_t node_count, const std::vector<Node>& degrees,
                          const std::vector<double>& weights, std::uint64_t seed);

/// G(n, p) with p = mean_degree / (n - 1).
Graph erdos_renyi(std::uint64_t node_count, double mean_degree, std::uint64_t seed);

/// Preferential attachment from a star: each new node brings `links` edges. A seed gives the graph
/// that it gives in networkx 3, as it does in `watts_strogatz`.
Graph barabasi_albert(std::uint64_t node_count, std::uint64_t links, std::uint64_t seed);

/// A ring, in which one end of each edge moves to a random node with the chance `rewiring`.
Graph watts_strogatz(std::uint64_t node_count, std::uint64_t degree, double rewiring,
                     std::uint64_t seed);

/// Throws, with the reason, unless some simple graph has these degrees.
void check_graphical(const std::vector<Node>& degrees);

/// Whether the configuration model can take its quick route, which needs far less memory.
bool is_sparse(double degree_sum, double max_degree);

}  // namespace qvoter
