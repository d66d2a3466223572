#pragma once

#include <vector>

#include "qvoter/graph.hpp"
#include "random.hpp"

namespace qvoter {

/// Runs the edge-switch Markov chain on a simple graph. It keeps every degree, and its
/// stationary law is uniform over the simple graphs that have them.
void mix_by_switches(std::vector<Node>& ends, Random& random);

}  // namespace qvoter
