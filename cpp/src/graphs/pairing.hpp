#pragma once

#include <optional>
#include <vector>

#include "qvoter/graph.hpp"
#include "random.hpp"

namespace qvoter {

/// Pairs the ends of edges at random, then switches each loop and double edge with a random
/// edge. Close to uniform while those are rare. Empty if a repair finds no partner.
std::optional<Graph> pair_and_repair(const std::vector<Node>& degrees, Random& random);

}  // namespace qvoter
