#include "qvoter/rule.hpp"

#include <algorithm>
#include <utility>

#include "require.hpp"

namespace qvoter {

Rule::Rule(std::vector<double> conform, std::vector<double> noise, bool repetition, bool ask_all)
    : conform_(std::move(conform)),
      noise_(std::move(noise)),
      repetition_(repetition),
      ask_all_(ask_all && !repetition) {
  require(conform_.size() == noise_.size(), "the two responses must have the same length");
  require(conform_.size() >= 2 && conform_.size() <= kMaxPanel + 1, "q must be from 1 to 1000");
  require(std::all_of(conform_.begin(), conform_.end(), is_probability) &&
              std::all_of(noise_.begin(), noise_.end(), is_probability),
          "a response must hold probabilities");
}

Rule Rule::threshold(Node q, Node q0, bool repetition) {
  require(q0 >= 1 && q0 <= q && q <= kMaxPanel, "a threshold rule needs 1 <= q0 <= q <= 1000");
  std::vector<double> conform(q + 1, 1.0);
  std::fill_n(conform.begin(), q0, 0.0);
  return {conform, std::vector<double>(q + 1, 0.5), repetition};
}

Rule Rule::shortened(Node degree) const {
  require(degree > 0 && degree <= q(), "a panel can be shortened to between 1 and q");
  const auto scaled = [&](const std::vector<double>& response) {
    std::vector<double> values(degree + 1);
    for (Node j = 0; j <= degree; ++j) {
      const Node doubled = 2 * q() * j + degree;  // Ties share their two neighbours.
      values[j] = (response[doubled / (2 * degree)] + response[(doubled - 1) / (2 * degree)]) / 2;
    }
    return values;
  };
  return {scaled(conform_), scaled(noise_), false};
}

double Rule::flip_rate(Node degree, Node opposed, double p) const {
  require(opposed <= degree, "a node has no more opponents than neighbours");
  if (asks_all(degree)) return shortened(degree).flip_rate(degree, opposed, p);
  if (!has_panel(degree)) {
    return (1 - p) * *std::min_element(conform_.begin(), conform_.end()) +
           p * *std::min_element(noise_.begin(), noise_.end());
  }
  // The law of j is binomial or hypergeometric. Its terms are built outward from the mode and
  // normalised afterwards, so nothing overflows and impossible panels weigh exactly zero.
  const double size = q();
  const double against = opposed;
  const double with = degree - opposed;
  const double removed = repetition_ ? 0 : 1;
  const auto rise = [&](double j) { return (size - j) * (against - removed * j); };
  const auto fall = [&](double j) { return j * (with - removed * (size - j)); };
  const auto mode =
      static_cast<Node>(std::min(size, (size + 1) * (against + removed) / (degree + 2 * removed)));
  const auto response = [&](Node j) { return (1 - p) * conform_[j] + p * noise_[j]; };
  double total = 1;
  double flips = response(mode);
  const auto add = [&](Node j, double weight) { total += weight, flips += weight * response(j); };
  double weight = 1;
  for (Node j = mode; j < q() && rise(j) > 0; ++j) add(j + 1, weight *= rise(j) / fall(j + 1));
  weight = 1;
  for (Node j = mode; j > 0 && fall(j) > 0; --j) add(j - 1, weight *= fall(j) / rise(j - 1));
  return std::min(1.0, flips / total);
}

}  // namespace qvoter
