#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "lanes/dispatch.hpp"
#include "lanes/opinions.hpp"
#include "lanes/updater.hpp"
#include "qvoter/monitor.hpp"
#include "random.hpp"
#include "require.hpp"
#include "saved.hpp"

namespace qvoter {
namespace lanes {
namespace {

/// A lane that has not flipped in so many attempts at each node may be frozen, or very slow.
constexpr double kQuietAttempts = 16;
constexpr int kBatchesInStep = 64;

using Mask = std::array<std::uint64_t, kWords>;

/// Runs to an absorbing consensus, which a lane reaches with its last flip. Those that fall quiet,
/// and the last one, are finished by `gillespie`.
class LanePassages final : public Saved<Passages> {
 public:
  LanePassages(Setup setup, double time_limit)
      : Saved(std::move(setup)),
        time_limit_(time_limit),
        kernel_(choose_kernel("", setup_.runs.size(), setup_.graph.node_count())),
        updater_(make_table_updater(setup_, kernel_)),
        rate_(updater_->attempt_rate() * setup_.graph.node_count()),
        opinions_(setup_, kernel_.words),
        random_(setup_.seed, Stream::clock),
        last_flips_(setup_.runs.size()),
        handovers_(setup_.runs.size(), -1),
        finished_(setup_.runs.size(), {Outcome::time_limit, time_limit}) {
    updater_->trace();
    for (std::size_t lane = 0; lane < finished_.size(); ++lane) live_[lane / 64] |= bit(lane);
  }

  bool step() override {
    for (int i = 0; i < kBatchesInStep && has_any_lane(live_.data()); ++i) run_batch();
    detail::poll();
    return has_any_lane(live_.data()) || finish_one();
  }

  [[nodiscard]] const std::vector<Passage>& finished() const override { return finished_; }

 private:
  /// The attempt with this number, in a batch whose last one came at `end`.
  struct Moment {
    double begin = 0, end = 0;
    std::int64_t attempt = 0;
  };

  static std::uint64_t bit(std::size_t lane) { return std::uint64_t{1} << (lane % 64); }

  template <class Use>
  static void for_each_lane(Mask mask, Use use) {
    for (std::size_t word = 0; word < kWords; ++word) {
      for (; mask[word] != 0; mask[word] &= mask[word] - 1)
        use(64 * word + __builtin_ctzll(mask[word]));
    }
  }

  double time_of(const Moment& moment) {
    const auto before = static_cast<double>(moment.attempt + 1), after = kBatch - before;
    if (after == 0) return moment.end;
    const double part = random_.gamma(before);
    return moment.begin + (moment.end - moment.begin) * part / (part + random_.gamma(after));
  }

  void end(std::size_t lane, Outcome outcome, double time) {
    if (time <= time_limit_) finished_[lane] = {outcome, time};
    live_[lane / 64] &= ~bit(lane);
  }

  void run_batch() {
    end_those_in_consensus();
    hand_over();
    if (!has_any_lane(live_.data())) return;
    const double begin = std::exchange(now_, now_ + random_.gamma(kBatch) / rate_);
    updater_->plan(0, kBatch);
    updater_->apply(0, opinions_.data());
    std::array<int, kLanes> attempts;
    updater_->last_flips(0, attempts.data());
    for_each_lane(live_, [&](std::size_t lane) {
      if (attempts[lane] >= 0) last_flips_[lane] = {begin, now_, attempts[lane]};
    });
  }

  void end_those_in_consensus() {
    Mask all_up{}, all_down{};
    for (std::size_t word = 0; word < kernel_.words; ++word) {
      std::uint64_t up = setup_.runs[0].passes_all_up ? 0 : live_[word];
      std::uint64_t down = setup_.runs[0].passes_all_down ? 0 : live_[word];
      for (Node node = 0; (up | down) != 0 && node < setup_.graph.node_count(); ++node) {
        up &= opinions_.of(node)[word], down &= ~opinions_.of(node)[word];
      }
      all_up[word] = up, all_down[word] = down;
    }
    for_each_lane(all_up,
                  [&](auto lane) { end(lane, Outcome::all_up, time_of(last_flips_[lane])); });
    for_each_lane(all_down,
                  [&](auto lane) { end(lane, Outcome::all_down, time_of(last_flips_[lane])); });
  }

  void hand_over() {
    int count = 0;
    for (const std::uint64_t word : live_) count += __builtin_popcountll(word);
    const double quiet_since = now_ - kQuietAttempts / updater_->attempt_rate();
    for_each_lane(live_, [&](std::size_t lane) {
      // At the limit too, since `gillespie` tells a frozen state from one that is out of time.
      if (count > 1 && rate_ > 0 && now_ <= time_limit_ && last_flips_[lane].end > quiet_since)
        return;
      handovers_[lane] = now_, live_[lane / 64] &= ~bit(lane);
      waiting_.push_back(opinions_.in_lane(lane, 1)), waiting_lanes_.push_back(lane);
    });
  }

  bool finish_one() {
    if (waiting_.empty()) return false;
    const std::size_t lane = waiting_lanes_.back();
    const auto passage = lone_run().seek_consensus(time_limit_ - handovers_[lane]);
    if (!passage) return true;
    if (passage->outcome != Outcome::time_limit) {
      const bool has_flipped = lone_run().flips() > 0;
      end(lane, passage->outcome,
          has_flipped ? handovers_[lane] + passage->time : time_of(last_flips_[lane]));
    }
    lone_.reset(), waiting_.pop_back(), waiting_lanes_.pop_back();
    return !waiting_.empty();
  }

  EventChain& lone_run() {
    if (!lone_) {
      const std::size_t lane = waiting_lanes_.back();
      const std::uint64_t seed = Random(setup_.seed + lane, Stream::passages).next();
      lone_ = make_gillespie(lone_setup_.emplace(Setup{
          setup_.graph, setup_.population, {setup_.runs[lane]}, waiting_.back(), seed, false, {}}));
    }
    return *lone_;
  }

  void transfer(Archive& archive) override {
    updater_->transfer(archive), opinions_.transfer(archive);
    archive(random_, now_, live_, last_flips_, handovers_, waiting_, waiting_lanes_, finished_);
    if (!has_any_lane(live_.data()) && !waiting_.empty()) lone_run().transfer(archive);
  }

  double time_limit_;
  const Kernel& kernel_;
  std::unique_ptr<TracingUpdater> updater_;
  double rate_;
  Opinions opinions_;
  Random random_;
  double now_ = 0;
  Mask live_{};
  std::vector<Moment> last_flips_;
  /// When each lane left for `gillespie`, and the states of those that it has yet to finish.
  std::vector<double> handovers_;
  std::vector<std::vector<std::uint8_t>> waiting_;
  std::vector<std::size_t> waiting_lanes_;
  std::optional<Setup> lone_setup_;
  std::unique_ptr<EventChain> lone_;
  std::vector<Passage> finished_;
};

}  // namespace
}  // namespace lanes

std::unique_ptr<Passages> Passages::start_together(const Graph& graph, const Population& population,
                                                   const std::vector<Run>& runs,
                                                   const Settings& settings) {
  require(!runs.empty() && runs.size() <= kLanes, "lanes takes from 1 to 256 runs");
  Setup setup{graph,
              population,
              runs,
              settings.initial_state,
              settings.seed,
              false,
              settings.initial_lanes,
              Draws::lazy};
  setup.check();
  require(setup.rule().table() != nullptr, "runs to consensus on lanes need the rule as a table");
  require(settings.time > 0 && settings.time <= kMaxTime, "time must be above 0 and at most 10^9");
  return std::make_unique<lanes::LanePassages>(std::move(setup), settings.time);
}

}  // namespace qvoter
