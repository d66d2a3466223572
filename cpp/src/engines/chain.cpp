#include "engines/chain.hpp"

#include <cmath>

#include "qvoter/monitor.hpp"
#include "random.hpp"

namespace qvoter {

Node initial_up_count(Node node_count, double x0) {
  return static_cast<Node>(std::llround(x0 * node_count));
}

std::vector<std::uint8_t> initial_state(const Setup& setup) {
  if (!setup.initial_state.empty()) return setup.initial_state;
  const Node node_count = setup.graph.node_count();
  Random random(setup.seed, Stream::start);
  std::vector<std::uint8_t> state(node_count);
  Node missing = initial_up_count(node_count, setup.runs[0].x0);
  for (Node node = 0; node < node_count; ++node) {
    state[node] = static_cast<std::uint8_t>(random.below(node_count - node) < missing);
    missing -= state[node];
    detail::poll_at(node);
  }
  return state;
}

}  // namespace qvoter
