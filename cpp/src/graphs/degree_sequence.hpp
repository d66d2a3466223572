#pragma once

#include <string>
#include <vector>

#include "qvoter/graph.hpp"

namespace qvoter {

std::uint64_t degree_sum(const std::vector<Node>& degrees);

/// Why no simple graph has these degrees; empty if one does.
std::string why_not_graphical(const std::vector<Node>& degrees);

/// The ends of the edges of one, far from typical, graph with these graphical degrees.
std::vector<Node> havel_hakimi(const std::vector<Node>& degrees);

}  // namespace qvoter
