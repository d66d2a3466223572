#pragma once

#include <cstdint>
#include <vector>

#include "engines/chain.hpp"

namespace qvoter::lanes {

/// Every node's opinion in every lane, as `words` words for each node.
class Opinions {
 public:
  /// The setup's start.
  Opinions(const Setup& setup, std::size_t words);

  std::uint64_t* data() { return bits_.data(); }
  std::uint64_t* of(Node node) { return &bits_[node * words_]; }
  /// Those of the nodes 0, stride, 2 stride, and so on.
  [[nodiscard]] std::vector<std::uint8_t> in_lane(std::size_t lane, Node stride) const;
  void transfer(Archive& archive);

 private:
  void start_in_order(const Setup& setup);
  void start_apart(const Setup& setup);

  Node node_count_;
  std::size_t lane_count_;
  std::size_t words_;
  detail::Buffer<std::uint64_t> bits_;
};

}  // namespace qvoter::lanes
