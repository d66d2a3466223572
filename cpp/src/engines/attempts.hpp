#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "engines/attempt_clock.hpp"
#include "engines/node_codes.hpp"

namespace qvoter {

/// The update attempts of `thinning`: they come at the largest flip rate, and each has a node
/// and a uniform number from one 64-bit draw.
class Attempts {
 public:
  static constexpr std::size_t kBatch = 256;
  /// A batch is followed by this many valid entries, which are only prefetched.
  static constexpr std::size_t kLookAhead = 8;

  Attempts(const Setup& setup, const Situations& situations)
      : acceptance(situations.acceptance()),
        node_count_(setup.graph.node_count()),
        clock_(situations.max_rate() * node_count_, setup.seed),
        random_(setup.seed, Stream::events) {}

  /// Calls `apply(size)` on each batch. Drawing ahead allows prefetching, and lets the processor
  /// recover quickly from an acceptance that it mispredicted.
  template <class Apply>
  void until(double to, double checkpoint, Apply apply) {
    for (std::uint64_t left = clock_.attempts_until(to, checkpoint); left > 0;) {
      const std::size_t size = std::min<std::uint64_t>(left, kBatch);
      Random random = random_;
      for (std::size_t i = 0; i < size; ++i) {
        const Scaled draw = scale(random.next(), node_count_);
        nodes[i] = static_cast<Node>(draw.index);
        uniforms[i] = draw.rest >> 1;
      }
      random_ = random;
      apply(size);
      left -= size;
      detail::poll();
    }
  }

  void transfer(Archive& archive) { archive(clock_, random_); }

  std::array<Node, kBatch + kLookAhead> nodes{};
  std::array<std::uint64_t, kBatch + kLookAhead> uniforms{};
  /// An attempt flips its node if its uniform is below the entry for the node's situation.
  std::vector<std::uint64_t> acceptance;

 private:
  Node node_count_;
  AttemptClock clock_;
  Random random_;
};

/// `thinning` that counts a node's neighbours afresh at each attempt, with no branch. It makes the
/// same flips as the stored counts do, and is faster where many attempts succeed. Null where it
/// does not apply.
std::unique_ptr<Chain> make_recounting(const Setup& setup, const Situations& situations);

}  // namespace qvoter
