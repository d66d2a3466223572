#pragma once

#include <stdexcept>

namespace qvoter {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

/// False for NaN too.
inline bool is_probability(double value) { return value >= 0 && value <= 1; }

}  // namespace qvoter
