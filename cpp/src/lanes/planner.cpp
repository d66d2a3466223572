#include "lanes/planner.hpp"

#include <algorithm>
#include <chrono>

#include "qvoter/monitor.hpp"

namespace qvoter::lanes {
namespace {

/// Waking a thread takes as long as many batches, so the helper waits actively for this long.
constexpr std::chrono::microseconds kPatience(300);
constexpr std::chrono::milliseconds kRoundLength(2);
constexpr int kRoundsBetweenTrials = 12;

}  // namespace

void HelpTrial::record(std::chrono::nanoseconds spent, std::uint64_t attempts) {
  spent_ += spent, attempts_ += attempts;
  if (spent_ < kRoundLength || attempts_ == 0) return;
  const double cost = static_cast<double>(spent_.count()) / static_cast<double>(attempts_);
  if (round_ == 0 && cost < cost_before_) prefers_helper_ = !prefers_helper_;
  round_ = round_ == kRoundsBetweenTrials ? 0 : round_ + 1;
  cost_before_ = cost, spent_ = {}, attempts_ = 0;
}

Planner::Planner(Updater& updater, bool with_helper) : updater_(updater) {
  if (with_helper) helper_ = std::thread(&Planner::help, this);
}

Planner::~Planner() {
  {
    const std::scoped_lock lock(planning_);
    is_closing_ = true;
  }
  more_work_.notify_one();
  if (helper_.joinable()) helper_.join();
}

void Planner::update(std::uint64_t* state, std::uint64_t attempts) {
  if (!helper_.joinable()) return update_alone(state, attempts);
  const auto start = std::chrono::steady_clock::now();
  trial_.uses_helper() ? update_helped(state, attempts) : update_alone(state, attempts);
  trial_.record(std::chrono::steady_clock::now() - start, attempts);
}

void Planner::update_alone(std::uint64_t* state, std::uint64_t attempts) {
  for (; attempts > 0; attempts -= std::min<std::uint64_t>(attempts, kBatch)) {
    updater_.plan(0, std::min<std::uint64_t>(attempts, kBatch));
    updater_.apply(0, state);
    detail::poll();
  }
}

void Planner::update_helped(std::uint64_t* state, std::uint64_t attempts) {
  {
    const std::scoped_lock lock(planning_);
    unplanned_ = attempts;
    wanted_ += (attempts + kBatch - 1) / kBatch;
  }
  more_work_.notify_one();
  for (std::uint64_t next = applied_, end = wanted_, ready = next; next < end; ++next) {
    // If the helper has no core just now, this thread does without it.
    while (ready == next && (ready = planned_) == next) {
      if (!try_to_plan()) std::this_thread::yield();
    }
    updater_.apply(next % kSlots, state);
    applied_.store(next + 1, std::memory_order_release);
    detail::poll();
  }
}

bool Planner::try_to_plan() {
  if (planned_ == wanted_ || planned_ - applied_ >= kSlots) return false;
  const std::unique_lock lock(planning_, std::try_to_lock);
  if (!lock || unplanned_ == 0 || planned_ - applied_ >= kSlots) return false;
  const std::size_t count = std::min<std::uint64_t>(unplanned_, kBatch);
  updater_.plan(planned_ % kSlots, count);
  unplanned_ -= count;
  ++planned_;
  return true;
}

void Planner::help() {
  auto last_work = std::chrono::steady_clock::now();
  while (!is_closing_) {
    if (try_to_plan()) {
      last_work = std::chrono::steady_clock::now();
    } else if (std::chrono::steady_clock::now() - last_work > kPatience) {
      std::unique_lock lock(planning_);
      more_work_.wait(lock, [&] { return is_closing_ || unplanned_ > 0; });
      lock.unlock();
      std::this_thread::yield();
    }
  }
}

}  // namespace qvoter::lanes
