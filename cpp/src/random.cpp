#include "random.hpp"

#include <cmath>

namespace qvoter {
namespace {

constexpr double kHalfLogTwoPi = 0.91893853320467274178;

std::uint64_t splitmix(std::uint64_t& counter) {
  std::uint64_t z = counter += 0x9E3779B97F4A7C15;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
  return z ^ (z >> 31);
}

double log_poisson_mass(double count, double mean) {
  if (count < 16) {
    double mass = 1;
    for (int i = 1; i <= static_cast<int>(count); ++i) mass *= mean / i;
    return std::log(mass) - mean;
  }
  // Stirling's series, arranged so that nothing large cancels when the mean is huge.
  const double inverse_square = 1 / (count * count);
  const double series = (1. / 12 - (1. / 360 - inverse_square / 1260) * inverse_square) / count;
  const double excess = count - mean;
  return excess - count * std::log1p(excess / mean) - 0.5 * std::log(count) - kHalfLogTwoPi -
         series;
}

}  // namespace

Random::Random(std::uint64_t seed, Stream stream) {
  std::uint64_t counter = splitmix(seed) + static_cast<std::uint64_t>(stream);
  counter = splitmix(counter);
  for (auto& word : state_) word = splitmix(counter);
}

double Random::exponential() { return -std::log(uniform()); }

// Marsaglia and Tsang's method, with a normal number by the polar method.
double Random::gamma(double shape) {
  const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  while (true) {
    const double a = 2 * uniform() - 1, b = 2 * uniform() - 1, square = a * a + b * b;
    if (square >= 1) continue;
    const double normal = a * std::sqrt(-2 * std::log(square) / square);
    const double root = 1 + c * normal, cube = root * root * root;
    if (root > 0 && -exponential() < normal * normal / 2 + d * (1 - cube + std::log(cube))) {
      return d * cube;
    }
  }
}

std::uint64_t Random::poisson(double mean) {
  if (mean < 10) {
    const double limit = std::exp(-mean);
    std::uint64_t count = 0;
    double product = uniform();
    for (; product > limit; ++count) product *= uniform();
    return count;
  }
  // Hoermann's transformed rejection with squeeze (PTRS).
  const double b = 0.931 + 2.53 * std::sqrt(mean);
  const double a = -0.059 + 0.02483 * b;
  const double inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
  const double squeeze = 0.9277 - 3.6224 / (b - 2);
  while (true) {
    const double u = uniform() - 0.5;
    const double v = uniform();
    const double margin = 0.5 - std::abs(u);
    const double count = std::floor((2 * a / margin + b) * u + mean + 0.43);
    if (count < 0 || (margin < 0.013 && v > margin)) continue;
    if ((margin >= 0.07 && v <= squeeze) ||
        std::log(v * inverse_alpha / (a / (margin * margin) + b)) <=
            log_poisson_mass(count, mean)) {
      return static_cast<std::uint64_t>(count);
    }
  }
}

std::uint64_t Random::heads(std::uint64_t tosses) {
  std::uint64_t count = 0;
  for (; tosses >= 64; tosses -= 64) count += __builtin_popcountll(next());
  if (tosses > 0) count += __builtin_popcountll(next() >> (64 - tosses));
  return count;
}

std::uint64_t Random::binomial(std::uint64_t trials, double probability) {
  // Compare each trial's uniform number with the probability, one binary digit at a time.
  std::uint64_t successes = 0;
  while (trials > 0 && probability > 0) {
    const std::uint64_t lower_half = heads(trials);
    probability *= 2;
    if (probability >= 1) {
      successes += lower_half;
      trials -= lower_half;
      probability -= 1;
    } else {
      trials = lower_half;
    }
  }
  return successes;
}

}  // namespace qvoter
