#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

#include "lanes/updater.hpp"

namespace qvoter::lanes {

/// Whether the helper pays. Handing batches to a distant core can cost more than planning them,
/// and threads move, so both ways are timed again and again.
class HelpTrial {
 public:
  bool uses_helper() const { return prefers_helper_ != (round_ == 0); }
  void record(std::chrono::nanoseconds spent, std::uint64_t attempts);

 private:
  bool prefers_helper_ = true;
  /// Round 0 tries the way that is not preferred.
  int round_ = -1;
  std::chrono::nanoseconds spent_{0};
  std::uint64_t attempts_ = 0;
  double cost_before_ = 0;
};

/// Makes attempts in batches. A second thread, if it is given one, plans ahead of the first; the
/// batches and the numbers stay the same.
class Planner {
 public:
  Planner(Updater& updater, bool with_helper);
  ~Planner();
  Planner(const Planner&) = delete;
  Planner& operator=(const Planner&) = delete;

  void update(std::uint64_t* state, std::uint64_t attempts);

 private:
  void update_alone(std::uint64_t* state, std::uint64_t attempts);
  void update_helped(std::uint64_t* state, std::uint64_t attempts);
  bool try_to_plan();
  void help();

  Updater& updater_;
  HelpTrial trial_;
  /// Held by whichever thread plans. It guards `unplanned_`.
  std::mutex planning_;
  std::uint64_t unplanned_ = 0;
  /// Numbers of batches, each on a cache line of its own.
  alignas(64) std::atomic<std::uint64_t> wanted_{0};
  alignas(64) std::atomic<std::uint64_t> planned_{0};
  alignas(64) std::atomic<std::uint64_t> applied_{0};
  alignas(64) std::atomic<bool> is_closing_{false};
  std::condition_variable_any more_work_;
  std::thread helper_;
};

}  // namespace qvoter::lanes
