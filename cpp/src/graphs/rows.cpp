#include "graphs/rows.hpp"

#include <algorithm>
#include <array>

#include "require.hpp"

namespace qvoter {
namespace {

// Counting the smaller entries has no branch to mispredict, and vectorises.
template <Node Width>
bool sort_by_rank(Node* row, Node length) {
  std::array<std::int32_t, Width> keys{};
  std::array<std::int32_t, Width> ranks{};
  for (Node i = 0; i < length; ++i) keys[i] = static_cast<std::int32_t>(row[i]);
  for (Node j = 0; j < length; ++j) {
    const auto key = static_cast<std::int32_t>(row[j]);
    for (Node i = 0; i < Width; ++i) ranks[i] += static_cast<std::int32_t>(key < keys[i]);
  }
  Node rank_sum = 0;
  for (Node i = 0; i < length; ++i) rank_sum += ranks[i];
  if (2 * rank_sum != length * (length - 1)) {  // Equal entries share the lower rank.
    std::sort(row, row + length);
    return false;
  }
  for (Node i = 0; i < length; ++i) row[ranks[i]] = static_cast<Node>(keys[i]);
  return true;
}

}  // namespace

void check_size(std::uint64_t node_count, double edge_count) {
  require(node_count >= 1 && node_count <= kMaxNodes, "a graph has from 1 to 10^9 nodes");
  require(edge_count <= static_cast<double>(kMaxEdges), "a graph has at most 2 x 10^9 edges");
}

bool sort_row(Node* row, Node length) {
  if (length <= 4) return sort_by_rank<4>(row, length);
  if (length <= 8) return sort_by_rank<8>(row, length);
  if (length <= 12) return sort_by_rank<12>(row, length);
  if (length <= 16) return sort_by_rank<16>(row, length);
  if (length <= 32) return sort_by_rank<32>(row, length);
  std::sort(row, row + length);
  return std::adjacent_find(row, row + length) == row + length;
}

}  // namespace qvoter
