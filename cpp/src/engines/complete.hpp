#pragma once

#include <vector>

#include "engines/chain.hpp"
#include "random.hpp"

namespace qvoter {

/// On the complete graph the number of up nodes is a birth-death chain of its own.
class BirthDeath {
 public:
  explicit BirthDeath(const Setup& setup);

  [[nodiscard]] double total_rate() const { return rates_.birth + rates_.death; }
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] std::vector<std::uint8_t> state(Node stride) const;

  void flip_one(Random& random) { flip(random.uniform() * total_rate() < rates_.birth); }
  /// One update attempt, which come at `attempt_rate()`. Tells whether it flipped.
  bool attempt(Random& random);
  [[nodiscard]] double attempt_rate() const { return attempt_rate_; }
  void transfer(Archive& archive) { archive(up_, nodes_, identity_), look_up_rates(); }

 private:
  struct Rates {
    Node up = ~Node{0};
    double birth = 0;
    double death = 0;
  };

  void flip(bool birth);
  void look_up_rates();

  const Rule& rule_;
  Run run_;
  Node node_count_;
  double attempt_rate_;
  Node up_;
  Rates rates_;
  /// The chain stays near where it was, so a small table of recent rates serves any n.
  std::vector<Rates> recent_rates_;
  /// Up nodes first. Empty unless the final state is wanted.
  std::vector<Node> nodes_;
  Random identity_;
};

}  // namespace qvoter
