#pragma once

#include <vector>

#include "qvoter/graph.hpp"

namespace qvoter {

inline constexpr Node kMaxPanel = 1000;

/// A node asks a panel of q neighbours, j of whom oppose it, and flips with probability
/// (1 - p) conform[j] + p noise[j]. With too few neighbours for a panel it uses the smallest
/// entry of each response; or with `ask_all`, and no repetition, it asks the k that it has, and
/// responds as to the whole number nearest j q / k.
class Rule {
 public:
  Rule(std::vector<double> conform, std::vector<double> noise, bool repetition,
       bool ask_all = false);
  /// The noisy threshold q-voter model: conform[j] = (j >= q0) and noise[j] = 1/2.
  static Rule threshold(Node q, Node q0, bool repetition = false);

  [[nodiscard]] Node q() const { return static_cast<Node>(conform_.size() - 1); }
  [[nodiscard]] bool repetition() const { return repetition_; }
  [[nodiscard]] const std::vector<double>& conform() const { return conform_; }
  [[nodiscard]] const std::vector<double>& noise() const { return noise_; }
  [[nodiscard]] bool has_panel(Node degree) const {
    return degree >= (repetition_ || ask_all_ ? 1 : q());
  }
  [[nodiscard]] bool asks_all(Node degree) const { return ask_all_ && degree > 0 && degree < q(); }
  /// The rule of a node that asks all of its neighbours, whose q is their number.
  [[nodiscard]] Rule shortened(Node degree) const;

  /// The rate at which a node flips when `opposed` of its `degree` neighbours disagree with it.
  [[nodiscard]] double flip_rate(Node degree, Node opposed, double p) const;

 private:
  std::vector<double> conform_;
  std::vector<double> noise_;
  bool repetition_;
  bool ask_all_;
};

}  // namespace qvoter
