#include "qvoter/feedback.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/chain.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"
#include "saved.hpp"

namespace qvoter {
namespace {

/// Counting links costs about a sweep, and they only label the states.
constexpr std::size_t kLinkSamples = 16;

class Loop final : public Saved<Feedback> {
 public:
  Loop(Setup setup, std::vector<Controller> controllers, const FeedbackSettings& settings)
      : Saved(std::move(setup)),
        low_(settings.low),
        high_(settings.high),
        period_(settings.period),
        burn_in_steps_(static_cast<std::size_t>(settings.burn_in / period_)),
        link_stride_(1 + static_cast<std::size_t>((settings.time - settings.burn_in) / period_ /
                                                  (2 * kLinkSamples))),
        chain_(make_lanes(setup_, "")),
        controllers_(std::move(controllers)),
        counts_(controllers_.size()),
        last_up_(counts_.size()),
        sums_(2 * counts_.size()) {}

  bool step() override {
    const std::size_t steps = burn_in_steps_ + 2 * half_steps();
    if (steps_done_ >= steps) return false;
    const bool is_measured = steps_done_ >= burn_in_steps_;
    const std::size_t sample = is_measured ? steps_done_ - burn_in_steps_ : 0;
    const bool links = is_measured && sample % link_stride_ == 0;
    chain_->count(counts_.data(), links);
    const double way_left = std::max(
        0.0, 1 - 2.0 * static_cast<double>(steps_done_) / static_cast<double>(burn_in_steps_ + 1));
    std::array<double, kLanes> settings{};
    for (std::size_t lane = 0; lane < counts_.size(); ++lane) {
      Controller& controller = controllers_[lane];
      const Snapshot now = snapshot(setup_.graph, counts_[lane]);
      const double goal = controller.target + way_left * (controller.x0 - controller.target);
      const double offset = now.x - goal, push = controller.gain * offset;
      settings[lane] = std::clamp(controller.centre + push, low_, high_);
      controller.centre =
          std::clamp(controller.centre + push * controller.integral_rate * period_, low_, high_);
      const bool is_still = std::exchange(last_up_[lane], counts_[lane].up) == counts_[lane].up;
      if (!is_measured) continue;
      Held& sum = sums_[2 * lane + sample / half_steps()];
      sum.setting += settings[lane], sum.x += now.x, sum.square += offset * offset;
      sum.saturated += settings[lane] == low_ || settings[lane] == high_ ? 1 : 0;
      sum.still += is_still ? 1 : 0;
      // As its difference from x, which few samples measure well.
      if (links) sum.x_link += now.x_link - now.x, sum.rho += now.rho;
    }
    chain_->steer(settings.data());
    const double next = static_cast<double>(++steps_done_) * period_;
    chain_->advance(next, next);
    detail::report_progress(static_cast<double>(steps_done_) / static_cast<double>(steps));
    return steps_done_ < steps;
  }

  [[nodiscard]] std::vector<Held> results() const override {
    std::vector<Held> means;
    means.reserve(sums_.size());
    const auto count = static_cast<double>(half_steps());
    for (const Held& sum : sums_) {
      means.push_back({sum.setting / count, sum.x / count,
                       sum.x / count + sum.x_link / kLinkSamples, sum.rho / kLinkSamples,
                       sum.square / count, sum.saturated / count, sum.still / count});
    }
    return means;
  }

 private:
  [[nodiscard]] std::size_t half_steps() const { return kLinkSamples * link_stride_; }

  void transfer(Archive& archive) override {
    archive.expect(burn_in_steps_), archive.expect(link_stride_);
    archive(steps_done_, controllers_, last_up_, sums_);
    chain_->transfer(archive);
  }

  double low_, high_, period_;
  std::size_t burn_in_steps_;
  std::size_t link_stride_;
  std::unique_ptr<Chain> chain_;
  std::vector<Controller> controllers_;
  std::vector<Counts> counts_;
  std::vector<std::int64_t> last_up_;
  std::vector<Held> sums_;
  std::size_t steps_done_ = 0;
};

}  // namespace

std::unique_ptr<Feedback> Feedback::start(const Graph& graph, const Population& population,
                                          const std::vector<Controller>& controllers,
                                          const FeedbackSettings& settings) {
  require(!controllers.empty() && controllers.size() <= kLanes, "feedback takes 1 to 256 lanes");
  std::vector<Run> runs;
  for (const auto& [target, centre, gain, rate, x0] : controllers) {
    require(std::isfinite(target + centre + gain + rate), "a controller's numbers must be finite");
    runs.push_back({0, x0});
  }
  Setup setup{
      graph, population,      runs, {}, settings.seed, false, settings.initial_lanes, Draws::own,
      true,  settings.threads};
  setup.check();
  const double last = setup.rule().table() ? static_cast<double>(setup.rule().variants() - 1) : 1;
  require(settings.low >= 0 && settings.low < settings.high && settings.high <= last,
          "the range must lie within the rule's settings");
  require(settings.burn_in >= 0 && settings.burn_in < settings.time && settings.time <= kMaxTime &&
              settings.period >= 1e-6,
          "feedback needs a period, and a burn-in that is shorter than the run");
  return std::make_unique<Loop>(std::move(setup), controllers, settings);
}

}  // namespace qvoter
