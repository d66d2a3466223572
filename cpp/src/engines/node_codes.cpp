#include "engines/node_codes.hpp"

#include <limits>

#include "require.hpp"

namespace qvoter {

Situations::Situations(const Graph& graph, const Rule& rule, const Run& run)
    : first(std::size_t{graph.max_degree()} + 1) {
  std::vector<bool> occurs(first.size());
  for (Node node = 0; node < (graph.is_regular() ? 1 : graph.node_count()); ++node) {
    occurs[graph.degree(node)] = true;
  }
  for (Node degree = 0; degree < first.size(); ++degree) {
    if (!occurs[degree]) continue;
    const std::size_t start = rate.size();
    const std::size_t end = start + 2 * (std::size_t{degree} + 1);
    require(end <= std::numeric_limits<std::uint32_t>::max(), "the graph has too many hubs");
    first[degree] = static_cast<std::uint32_t>(start);
    rate.resize(end), link_change.resize(end);
    for (std::size_t opposed = 0; opposed <= degree; ++opposed) {
      const std::size_t down = start + 2 * opposed;
      const std::size_t up = start + 2 * (degree - opposed) + 1;
      const auto count = static_cast<Node>(opposed);
      rate[down] = rule.rate(degree, false, count, run.p, run.variant);
      rate[up] =
          rule.table() ? rule.rate(degree, true, degree - count, run.p, run.variant) : rate[down];
      link_change[down] = link_change[up] = static_cast<std::int32_t>(degree - 2 * opposed);
      detail::poll_at(down + 1);
    }
  }
}

}  // namespace qvoter
