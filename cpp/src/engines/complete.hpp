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
  void count_groups(std::int64_t* /*up*/) const {}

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
  /// The chain stays near where it was, so a small table of recent rates serves any n. Copies of
  /// the chain share it.
  std::shared_ptr<std::vector<Rates>> recent_rates_;
  /// Up nodes first. Empty unless the final state is wanted.
  std::vector<Node> nodes_;
  Random identity_;
};

/// The same for any setup: the chain of the numbers of up nodes in each cell.
class CellCounts {
 public:
  explicit CellCounts(const Setup& setup);

  [[nodiscard]] double total_rate() const { return total_rate_; }
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] std::vector<std::uint8_t> state(Node stride) const;
  void count_groups(std::int64_t* up) const { groups_.sum_cells(up_by_cell_, up); }

  void flip_one(Random& random) { flip(random.uniform() * total_rate_); }
  bool attempt(Random& random);
  [[nodiscard]] double attempt_rate() const { return attempt_rate_; }
  void transfer(Archive& archive) { archive(up_, up_by_cell_, nodes_, identity_), look_up_rates(); }

 private:
  /// `draw` is uniform below the total rate.
  void flip(double draw);
  void look_up_rates();

  const Setup& setup_;
  Groups groups_;
  Node node_count_;
  double attempt_rate_ = 0;
  Node up_ = 0;
  std::vector<std::int64_t> up_by_cell_;
  /// By cell, up nodes first.
  std::vector<std::vector<Node>> nodes_;
  /// [cell, own opinion], for all such nodes together.
  std::vector<double> rates_;
  double total_rate_ = 0;
  /// [slot, type, own opinion] for one node, and the number of up nodes that each slot is for.
  std::shared_ptr<std::vector<double>> recent_rates_;
  std::shared_ptr<std::vector<Node>> recent_ups_;
  Random identity_;
};

}  // namespace qvoter
