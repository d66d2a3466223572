#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "qvoter/graph.hpp"

namespace qvoter {

/// Flip rates by a node's own opinion, the size of its sample, and how many of those are up.
///
/// The sample is a random panel of q neighbours, or all of them if q is 0. With too few for a
/// panel it is empty, or with `ask_all` all of them. On a multiplex there is one for each layer.
struct RateTable {
  Node q = 0;
  bool repetition = false;
  bool ask_all = false;
  /// [case, layer], in lexicographic order. All sizes of sample that occur must be among them.
  std::vector<Node> sizes;
  /// [variant, case, own, up in each layer], with size + 1 values of each `up`. A run chooses its
  /// variant.
  std::vector<double> rates;
  std::size_t layers = 1;
};

/// How many combinations there are of from 0 to `counts` in each layer.
inline double combinations(const PerLayer& counts) {
  return (counts[0] + 1.0) * (counts[1] + 1.0) * (counts[2] + 1.0);
}

/// How fast a node flips.
class Rule {
 public:
  /// A table that is symmetric and linear in a run's p, which `lanes` exploits: a node asks a
  /// panel of q neighbours, j of whom oppose it, and flips at the rate (1 - p) conform[j] +
  /// p noise[j]. With too few neighbours for a panel it uses the smallest entry of each response;
  /// or with `ask_all`, and no repetition, it asks the k that it has, and responds as to the whole
  /// number nearest j q / k.
  Rule(std::vector<double> conform, std::vector<double> noise, bool repetition,
       bool ask_all = false);
  /// Any table. Rates are finite and not negative, and may exceed 1.
  explicit Rule(RateTable table);
  /// The noisy threshold q-voter model: conform[j] = (j >= q0) and noise[j] = 1/2.
  static Rule threshold(Node q, Node q0, bool repetition = false);

  [[nodiscard]] Node q() const { return q_; }
  [[nodiscard]] bool repetition() const { return repetition_; }
  [[nodiscard]] bool has_panel(Node degree) const {
    return degree >= (repetition_ || ask_all_ ? 1 : q_);
  }
  [[nodiscard]] bool asks_all(Node degree) const {
    return q_ == 0 || (ask_all_ && degree > 0 && degree < q_);
  }
  [[nodiscard]] Node sample_size(Node degree) const {
    return asks_all(degree) ? degree : has_panel(degree) ? q_ : 0;
  }

  /// The rate of a node of which `up` of `degree` neighbours are up, over all its panels. A rule of
  /// two responses reads `p`, and a table `variant`.
  [[nodiscard]] double rate(Node degree, bool own, Node up, double p, std::size_t variant) const;
  [[nodiscard]] double rate(const PerLayer& degrees, bool own, const PerLayer& up, double p,
                            std::size_t variant) const;
  /// No rate of the variant is above it.
  [[nodiscard]] double rate_bound(std::size_t variant) const;

  /// Null for a rule of two responses.
  [[nodiscard]] const RateTable* table() const { return table_.get(); }
  [[nodiscard]] std::size_t variants() const {
    return table_ ? table_->rates.size() / starts_.back() : 1;
  }
  [[nodiscard]] std::size_t layers() const { return table_ ? table_->layers : 1; }
  [[nodiscard]] PerLayer sample_sizes(const PerLayer& degrees) const;
  /// The table's rates for one case and opinion.
  [[nodiscard]] const double* row(std::size_t variant, const PerLayer& sizes, bool own) const;

  // The rest is for a rule of two responses.
  [[nodiscard]] const std::vector<double>& conform() const { return conform_; }
  [[nodiscard]] const std::vector<double>& noise() const { return noise_; }
  /// The rule of a node that asks all of its neighbours, whose q is their number.
  [[nodiscard]] Rule shortened(Node degree) const;
  /// The rate at which a node flips when `opposed` of its `degree` neighbours disagree with it.
  [[nodiscard]] double flip_rate(Node degree, Node opposed, double p) const;

 private:
  template <class Response>
  double over_panels(Node degree, Node marked, Response response) const;
  [[nodiscard]] double over_layers(const double* rates, const PerLayer& degrees, const PerLayer& up,
                                   std::size_t layer, std::size_t place) const;

  Node q_;
  bool repetition_;
  bool ask_all_;
  std::vector<double> conform_;
  std::vector<double> noise_;
  std::shared_ptr<const RateTable> table_;
  std::vector<PerLayer> cases_;
  /// Where each case begins within a variant, and then its length.
  std::vector<std::size_t> starts_;
};

}  // namespace qvoter
