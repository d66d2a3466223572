#pragma once

#include <limits>

#include "engines/chain.hpp"
#include "qvoter/monitor.hpp"
#include "random.hpp"

namespace qvoter {

/// Gillespie's direct method over a system that has `total_rate()`, `flip_one(Random&)`,
/// `counts()`, `count_groups(up)`, `state(stride)` and `transfer(Archive&)`.
template <class System>
class EventLoop final : public EventChain {
 public:
  explicit EventLoop(const Setup& setup)
      : system_(setup),
        random_(setup.seed, Stream::events),
        all_down_(setup.runs[0].passes_all_down ? -1 : 0),
        all_up_(setup.runs[0].passes_all_up ? -1 : std::int64_t{setup.graph.node_count()}) {
    schedule();
  }

  void advance(double to, double /*checkpoint*/) override {
    while (next_event_ <= to - origin_) step();
  }

  std::optional<Passage> seek_consensus(double time_limit) override {
    for (int flip = 0; flip < kFlipsInStep; ++flip) {
      if (system_.counts().up == all_down_) return Passage{Outcome::all_down, last_event_};
      if (system_.counts().up == all_up_) return Passage{Outcome::all_up, last_event_};
      if (next_event_ == kNever) return Passage{Outcome::frozen, last_event_};
      if (origin_ + next_event_ > time_limit) return Passage{Outcome::time_limit, time_limit};
      last_event_ = origin_ + next_event_;
      step();
    }
    return std::nullopt;
  }

  void transfer(Archive& archive) override {
    system_.transfer(archive);
    archive(random_, origin_, next_event_, last_event_, flips_);
  }

  void count(Counts* counts, bool /*links*/) override { *counts = system_.counts(); }
  void count_groups(std::int64_t* up) override { system_.count_groups(up); }
  [[nodiscard]] std::vector<std::uint8_t> state(std::size_t /*run*/, Node stride) const override {
    return system_.state(stride);
  }
  [[nodiscard]] std::uint64_t flips() const override { return flips_; }

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();
  static constexpr int kFlipsInStep = 4096;

  void schedule() {
    const double rate = system_.total_rate();
    next_event_ = rate > 0 ? next_event_ + random_.exponential() / rate : kNever;
  }

  void step() {
    system_.flip_one(random_);
    if (++flips_ % 256 == 0) detail::poll();
    if (next_event_ > 1024) {
      const auto whole_sweeps = static_cast<double>(static_cast<std::uint64_t>(next_event_));
      origin_ += whole_sweeps, next_event_ -= whole_sweeps;
    }
    schedule();
  }

  System system_;
  Random random_;
  /// The numbers of up nodes at which a run ends, or -1.
  std::int64_t all_down_;
  std::int64_t all_up_;
  // The next event is at origin_ + next_event_; the split keeps short waits accurate late in a
  // long run.
  double origin_ = 0;
  double next_event_ = 0;
  double last_event_ = 0;
  std::uint64_t flips_ = 0;
};

}  // namespace qvoter
