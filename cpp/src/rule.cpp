#include "qvoter/rule.hpp"

#include <algorithm>
#include <utility>

#include "require.hpp"

namespace qvoter {
namespace {

constexpr double kMaxRate = 1e9;

}  // namespace

Rule::Rule(std::vector<double> conform, std::vector<double> noise, bool repetition, bool ask_all)
    : q_(static_cast<Node>(conform.size() - 1)),
      repetition_(repetition),
      ask_all_(ask_all && !repetition),
      conform_(std::move(conform)),
      noise_(std::move(noise)) {
  require(conform_.size() == noise_.size(), "the two responses must have the same length");
  require(conform_.size() >= 2 && conform_.size() <= kMaxPanel + 1, "q must be from 1 to 1000");
  require(std::all_of(conform_.begin(), conform_.end(), is_probability) &&
              std::all_of(noise_.begin(), noise_.end(), is_probability),
          "a response must hold probabilities");
}

Rule::Rule(RateTable table)
    : q_(table.q),
      repetition_(table.repetition && q_ > 0),
      ask_all_(table.ask_all && !repetition_),
      table_(std::make_shared<RateTable>(std::move(table))),
      starts_{0} {
  const std::vector<Node>& sizes = table_->sizes;
  const std::vector<double>& rates = table_->rates;
  require(q_ <= kMaxPanel, "q must be at most 1000");
  const std::size_t layers = table_->layers;
  require(layers >= 1 && layers <= kMaxLayers && !sizes.empty() && sizes.size() % layers == 0,
          "each case needs a size of sample for each of 1 to 3 layers");
  for (std::size_t i = 0; i < sizes.size(); i += layers) {
    PerLayer next{};
    std::copy_n(&sizes[i], layers, next.begin());
    require(cases_.empty() || cases_.back() < next, "the sizes of samples must ascend");
    require(combinations(next) <= static_cast<double>(rates.size()), "the table lacks rates");
    cases_.push_back(next);
    starts_.push_back(starts_.back() + 2 * static_cast<std::size_t>(combinations(next)));
  }
  require(rates.size() % starts_.back() == 0, "each variant needs all of its rates");
  require(std::all_of(rates.begin(), rates.end(),
                      [](double rate) { return rate >= 0 && rate <= kMaxRate; }),
          "a rate must be from 0 to 10^9");
}

PerLayer Rule::sample_sizes(const PerLayer& degrees) const {
  return {sample_size(degrees[0]), sample_size(degrees[1]), sample_size(degrees[2])};
}

const double* Rule::row(std::size_t variant, const PerLayer& sizes, bool own) const {
  const auto found = std::lower_bound(cases_.begin(), cases_.end(), sizes);
  require(found != cases_.end() && *found == sizes, "the table lacks a size of sample that occurs");
  const std::size_t* const start = &starts_[found - cases_.begin()];
  return &table_->rates[variant * starts_.back() + (own ? (start[0] + start[1]) / 2 : start[0])];
}

double Rule::rate_bound(std::size_t variant) const {
  if (!table_) return 1;
  const double* const first = &table_->rates[variant * starts_.back()];
  return *std::max_element(first, first + starts_.back());
}

Rule Rule::threshold(Node q, Node q0, bool repetition) {
  require(q0 >= 1 && q0 <= q && q <= kMaxPanel, "a threshold rule needs 1 <= q0 <= q <= 1000");
  std::vector<double> conform(q + 1, 1.0);
  std::fill_n(conform.begin(), q0, 0.0);
  return {conform, std::vector<double>(q + 1, 0.5), repetition};
}

Rule Rule::shortened(Node degree) const {
  require(!table_ && degree > 0 && degree <= q(), "a panel can be shortened to between 1 and q");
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

// The mean response to the number j of panel members that are among the `marked` neighbours.
template <class Response>
double Rule::over_panels(Node degree, Node marked, Response response) const {
  // The law of j is binomial or hypergeometric. Its terms are built outward from the mode and
  // normalised afterwards, so nothing overflows and impossible panels weigh exactly zero.
  const double size = q();
  const double against = marked;
  const double with = degree - marked;
  const double removed = repetition_ ? 0 : 1;
  const auto rise = [&](double j) { return (size - j) * (against - removed * j); };
  const auto fall = [&](double j) { return j * (with - removed * (size - j)); };
  const auto mode =
      static_cast<Node>(std::min(size, (size + 1) * (against + removed) / (degree + 2 * removed)));
  double total = 1;
  double flips = response(mode);
  const auto add = [&](Node j, double weight) { total += weight, flips += weight * response(j); };
  double weight = 1;
  for (Node j = mode; j < q() && rise(j) > 0; ++j) add(j + 1, weight *= rise(j) / fall(j + 1));
  weight = 1;
  for (Node j = mode; j > 0 && fall(j) > 0; --j) add(j - 1, weight *= fall(j) / rise(j - 1));
  return flips / total;
}

double Rule::flip_rate(Node degree, Node opposed, double p) const {
  require(!table_, "a table's rates need a node's own opinion");
  require(opposed <= degree, "a node has no more opponents than neighbours");
  if (asks_all(degree)) return shortened(degree).flip_rate(degree, opposed, p);
  if (!has_panel(degree)) {
    return (1 - p) * *std::min_element(conform_.begin(), conform_.end()) +
           p * *std::min_element(noise_.begin(), noise_.end());
  }
  const auto response = [&](Node j) { return (1 - p) * conform_[j] + p * noise_[j]; };
  return std::min(1.0, over_panels(degree, opposed, response));
}

double Rule::over_layers(const double* rates, const PerLayer& degrees, const PerLayer& up,
                         std::size_t layer, std::size_t place) const {
  if (layer == layers()) return rates[place];
  const Node degree = degrees[layer];
  const std::size_t first = place * (std::size_t{sample_size(degree)} + 1);
  const auto rest = [&](Node j) { return over_layers(rates, degrees, up, layer + 1, first + j); };
  if (asks_all(degree)) return rest(up[layer]);
  return has_panel(degree) ? over_panels(degree, up[layer], rest) : rest(0);
}

double Rule::rate(const PerLayer& degrees, bool own, const PerLayer& up, double p,
                  std::size_t variant) const {
  require(up[0] <= degrees[0] && up[1] <= degrees[1] && up[2] <= degrees[2] && variant < variants(),
          "there is no such entry in the table");
  if (!table_) return flip_rate(degrees[0], own ? degrees[0] - up[0] : up[0], p);
  return over_layers(row(variant, sample_sizes(degrees), own), degrees, up, 0, 0);
}

double Rule::rate(Node degree, bool own, Node up, double p, std::size_t variant) const {
  return rate(PerLayer{degree}, own, PerLayer{up}, p, variant);
}

}  // namespace qvoter
