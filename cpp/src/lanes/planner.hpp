#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

#include "lanes/updater.hpp"

namespace qvoter::lanes {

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
  bool try_to_plan();
  void help();

  Updater& updater_;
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
