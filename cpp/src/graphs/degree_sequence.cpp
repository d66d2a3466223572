#include "graphs/degree_sequence.hpp"

#include <algorithm>
#include <numeric>

#include "qvoter/monitor.hpp"

namespace qvoter {
namespace {

/// Entry d is the number of nodes of degree d or more, up to one past the largest degree.
std::vector<Node> count_at_least(const std::vector<Node>& degrees) {
  std::vector<Node> counts(std::size_t{*std::max_element(degrees.begin(), degrees.end())} + 2);
  for (const Node degree : degrees) ++counts[degree];
  std::partial_sum(counts.rbegin(), counts.rend(), counts.rbegin());
  return counts;
}

}  // namespace

std::uint64_t degree_sum(const std::vector<Node>& degrees) {
  return std::accumulate(degrees.begin(), degrees.end(), std::uint64_t{0});
}

std::string why_not_graphical(const std::vector<Node>& degrees) {
  if (degrees.empty()) return "there are none";
  if (*std::max_element(degrees.begin(), degrees.end()) >= degrees.size()) {
    return "the largest is not below the number of nodes";
  }
  if (degree_sum(degrees) % 2 != 0) return "their sum is odd, and every edge has two ends";
  // Erdos and Gallai's condition, written with the conjugate sequence.
  const std::vector<Node> at_least = count_at_least(degrees);
  std::uint64_t wanted = 0;
  std::uint64_t offered = 0;
  std::size_t degree = at_least.size() - 1;
  for (Node rank = 1; rank <= degrees.size(); ++rank) {
    while (at_least[degree] < rank) --degree;
    if (degree < rank) break;
    wanted += degree;
    offered += at_least[rank] - 1;
    if (wanted > offered) {
      return "the " + std::to_string(rank) +
             " largest need more neighbours than the other nodes offer (Erdos-Gallai)";
    }
  }
  return {};
}

std::vector<Node> havel_hakimi(const std::vector<Node>& degrees) {
  // `order` lists nodes by falling free degree; those with at least d fill its first at_least[d].
  std::vector<Node> at_least = count_at_least(degrees);
  std::vector<Node> order(degrees.size());
  std::vector<Node> position(degrees.size());
  std::vector<Node> cursor(at_least.begin() + 1, at_least.end());
  for (Node node = 0; node < degrees.size(); ++node) {
    position[node] = cursor[degrees[node]]++;
    order[position[node]] = node;
  }
  std::vector<Node> free = degrees;
  const auto use_one = [&](Node node) {
    const Node last = --at_least[free[node]--];
    const Node displaced = order[last];
    std::swap(order[position[node]], order[last]);
    std::swap(position[node], position[displaced]);
  };
  std::vector<Node> ends;
  ends.reserve(degree_sum(degrees));
  std::vector<Node> partners;
  for (Node node = 0; node < degrees.size(); ++node) {
    const Node needed = free[node];
    while (free[node] > 0) use_one(node);
    partners.assign(order.begin(), order.begin() + needed);
    for (const Node partner : partners) {
      ends.push_back(node), ends.push_back(partner);
      use_one(partner);
      detail::poll_at(ends.size() / 2);
    }
  }
  return ends;
}

}  // namespace qvoter
