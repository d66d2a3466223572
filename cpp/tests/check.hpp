#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

// The library builds with nothing but a compiler, so its tests bring their own few lines.
namespace check {

void engines();
void graphs();
void random_numbers();

void that(bool condition, const std::string& claim);

template <class Action>
void refuses(Action action, const std::string& claim) {
  try {
    action();
  } catch (const std::invalid_argument&) {
    return that(true, claim);
  }
  that(false, "refuses " + claim);
}

/// Pearson's test, at five standard deviations. Rare outcomes are pooled.
void follows(const std::vector<double>& counts, const std::vector<double>& law,
             const std::string& claim);

}  // namespace check
