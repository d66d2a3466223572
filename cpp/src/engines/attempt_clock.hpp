#pragma once

#include <cstdint>

#include "random.hpp"

namespace qvoter {

/// A Poisson process of update attempts. Drawing their number between two times makes an engine
/// exact in continuous time with no logarithm in its loop.
class AttemptClock {
 public:
  AttemptClock(double rate, std::uint64_t seed)
      : rate_(rate), totals_(seed, Stream::clock), splits_(seed, Stream::clock_split) {}

  std::uint64_t attempts_until(double to, double checkpoint) {
    if (checkpoint != checkpoint_) {
      checkpoint_ = checkpoint;
      pending_ = totals_.poisson(rate_ * (checkpoint - now_));
    }
    const std::uint64_t attempts =
        to < checkpoint ? splits_.binomial(pending_, (to - now_) / (checkpoint - now_)) : pending_;
    pending_ -= attempts;
    now_ = to;
    return attempts;
  }

 private:
  double rate_;
  Random totals_;
  Random splits_;
  double now_ = 0;
  double checkpoint_ = 0;
  std::uint64_t pending_ = 0;
};

}  // namespace qvoter
