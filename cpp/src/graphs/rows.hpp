#pragma once

#include "qvoter/graph.hpp"

namespace qvoter {

void check_size(std::uint64_t node_count, double edge_count);

/// Sorts a row, and tells whether its entries are all different. A sorted row makes a
/// simulation depend on the graph alone and not on the order of its edges.
bool sort_row(Node* row, Node length);

}  // namespace qvoter
