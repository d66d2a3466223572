#pragma once

#include <cstdint>
#include <memory>

#include "engines/chain.hpp"
#include "random.hpp"

namespace qvoter {

/// Where a walk stops, and what it notes on its way.
struct Walk {
  /// It stops at or beyond either level.
  std::int64_t low, high;
  std::uint64_t most_attempts;
  /// Null, or the attempts that were made at each level, which it adds to.
  std::uint64_t* visits = nullptr;
};

/// A run that is cheap to copy. It has neither a clock nor a generator: its attempts come at a
/// constant rate, so their number tells the mean time.
class Walker {
 public:
  virtual ~Walker() = default;
  /// It must not outlive the setup.
  [[nodiscard]] virtual std::unique_ptr<Walker> copy() const = 0;
  [[nodiscard]] virtual std::int64_t level() const = 0;
  [[nodiscard]] virtual double attempt_rate() const = 0;
  /// Returns the number of attempts.
  virtual std::uint64_t walk(const Walk& walk, Random& random) = 0;
  virtual void transfer(Archive& archive) = 0;
};

/// Its level is the number of up nodes, or if folded that of the majority.
std::unique_ptr<Walker> make_walker(const Setup& setup, bool is_folded);

}  // namespace qvoter
