#include "qvoter/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "engines/chain.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"
#include "saved.hpp"

namespace qvoter {
namespace {

/// Counting links costs `lanes` about a sweep, so they are counted at every ninth sample.
constexpr std::size_t kLinkStride = 9;
constexpr double kMaxSamplesPerBlock = 36'000;
constexpr double kMaxBurnInSteps = 1e6;

void check(const Settings& settings, std::size_t run_count) {
  require(run_count >= 1 && run_count <= (settings.engine == Engine::lanes ? kLanes : 1),
          "lanes takes from 1 to 256 runs, and the other engines one");
  require(settings.time > 0 && settings.time <= kMaxTime, "time must be above 0 and at most 10^9");
  require(settings.burn_in >= 0 && settings.burn_in < settings.time,
          "the burn-in must be at least 0 and shorter than the run");
  for (const auto* times : {&settings.record_times, &settings.state_times}) {
    double earlier = 0;
    for (const double time : *times) {
      require(time >= earlier && time <= settings.time, "record times must ascend within the run");
      earlier = time;
    }
  }
}

std::unique_ptr<Chain> make_chain(const Setup& setup, const Settings& settings) {
  if (settings.engine == Engine::gillespie) return make_gillespie(setup);
  if (settings.engine == Engine::thinning) return make_thinning(setup);
  return make_lanes(setup, settings.instruction_set);
}

void add_scaled(Averages& sum, const Averages& term, double factor) {
  sum.x += factor * term.x, sum.abs_m += factor * term.abs_m;
  sum.m2 += factor * term.m2, sum.m4 += factor * term.m4;
  sum.rho += factor * term.rho, sum.abs_m_link += factor * term.abs_m_link;
  sum.abs_m3 += factor * term.abs_m3, sum.m3 += factor * term.m3;
  sum.x_link += factor * term.x_link;
}

double next_of(const std::vector<double>& times, std::size_t done) {
  return done < times.size() ? times[done] : std::numeric_limits<double>::infinity();
}

using Opinions = std::vector<std::uint8_t>;

double spin_covariance(const Opinions& first, const Opinions& second) {
  std::uint32_t first_up = 0, second_up = 0, both_up = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    first_up += first[i], second_up += second[i], both_up += first[i] & second[i];
  }
  const double size = std::max(1.0, static_cast<double>(first.size()));
  return 4 * (both_up / size - (first_up / size) * (second_up / size));
}

/// Drives a chain and samples it at evenly spaced times, about one a sweep, so that averages
/// weight by time and every engine gives the same estimator.
class Observer final : public Saved<Simulation> {
 public:
  Observer(Setup setup, Settings settings)
      : Saved(std::move(setup)),
        graph_(setup_.graph),
        settings_(std::move(settings)),
        chain_(make_chain(setup_, settings_)),
        burn_in_steps_(
            static_cast<std::size_t>(std::min(std::ceil(settings_.burn_in), kMaxBurnInSteps))),
        block_length_((settings_.time - settings_.burn_in) / kBlocks),
        counts_(setup_.runs.size()),
        sums_(counts_.size()),
        at_burn_in_(counts_.size()),
        results_(counts_.size()) {
    const auto wanted =
        static_cast<std::size_t>(std::clamp(std::ceil(block_length_), 1.0, kMaxSamplesPerBlock));
    // An odd stride puts the link samples at the midpoints of their own intervals.
    link_stride_ = std::min(kLinkStride, wanted | 1);
    block_samples_ = (wanted + link_stride_ / 2) / link_stride_ * link_stride_;
    for (Result& result : results_) result.trajectory.reserve(settings_.record_times.size());
  }

  bool step() override {
    const std::size_t steps = burn_in_steps_ + kBlocks * block_samples_;
    if (steps_done_ >= steps) return false;
    if (steps_done_ < burn_in_steps_) {
      advance(settings_.burn_in * static_cast<double>(steps_done_ + 1) /
              static_cast<double>(burn_in_steps_));
    } else {
      const std::size_t samples_done = steps_done_ - burn_in_steps_;
      if (samples_done == 0) open_window();
      sample(samples_done / block_samples_, samples_done % block_samples_);
    }
    if (++steps_done_ == steps) advance(settings_.time);
    return steps_done_ < steps;
  }

  std::vector<Result> take_results() override {
    for (std::size_t run = 0; run < results_.size(); ++run) {
      Result& result = results_[run];
      for (const Averages& block : result.blocks) add_scaled(result.mean, block, 1.0 / kBlocks);
      if (settings_.keep_final_state) result.final_state = chain_->state(run, 1);
      result.memory = spin_covariance(at_burn_in_[run], some_opinions(run));
      result.flips_in_burn_in = flips_in_burn_in_;
      result.flips = chain_->flips();
    }
    return std::move(results_);
  }

 private:
  void transfer(Archive& archive) override {
    for (const std::size_t size :
         {static_cast<std::size_t>(settings_.engine), burn_in_steps_, block_samples_,
          settings_.record_times.size(), settings_.state_times.size()}) {
      archive.expect(size);
    }
    archive(steps_done_, now_, flips_in_burn_in_, sums_, at_burn_in_);
    for (Result& result : results_) archive(result.blocks, result.trajectory, result.states);
    chain_->transfer(archive);
  }

  void open_window() {
    flips_in_burn_in_ = chain_->flips();
    for (std::size_t run = 0; run < results_.size(); ++run) at_burn_in_[run] = some_opinions(run);
  }

  [[nodiscard]] Opinions some_opinions(std::size_t run) const {
    if (graph_.is_complete()) return {};
    return chain_->state(run, (graph_.node_count() + kMemoryNodes - 1) / kMemoryNodes);
  }

  [[nodiscard]] Snapshot snapshot(const Counts& counts) const {
    const double x = static_cast<double>(counts.up) / graph_.node_count();
    const auto links = static_cast<double>(graph_.edge_count());
    if (links == 0) return {x, 0, x};
    return {x, static_cast<double>(counts.active_links) / links,
            static_cast<double>(counts.up_ends) / (2 * links)};
  }

  void advance(double checkpoint) {
    checkpoint = std::clamp(checkpoint, now_, settings_.time);  // Against rounding.
    while (true) {
      const double record = next_of(settings_.record_times, results_[0].trajectory.size());
      const double keep = next_of(settings_.state_times, results_[0].states.size());
      if (std::min(record, keep) > checkpoint) break;
      chain_->advance(std::min(record, keep), checkpoint);
      if (record <= keep) chain_->count(counts_.data(), true);
      for (std::size_t run = 0; run < results_.size(); ++run) {
        if (record <= keep) results_[run].trajectory.push_back(snapshot(counts_[run]));
        if (keep <= record) results_[run].states.push_back(chain_->state(run, 1));
      }
      detail::poll();
    }
    chain_->advance(checkpoint, checkpoint);
    now_ = checkpoint;
    detail::report_progress(now_ / settings_.time);
  }

  void sample(std::size_t block, std::size_t index) {
    const auto count = static_cast<double>(block_samples_);
    const double midpoint = (static_cast<double>(index) + 0.5) / count;
    advance(settings_.burn_in + block_length_ * (static_cast<double>(block) + midpoint));
    const bool links = index % link_stride_ == link_stride_ / 2;
    chain_->count(counts_.data(), links);
    for (std::size_t run = 0; run < sums_.size(); ++run) {
      add_sample(sums_[run], counts_[run], links ? static_cast<double>(link_stride_) : 0);
      if (index + 1 < block_samples_) continue;
      const Averages sum = std::exchange(sums_[run], {});
      const double abs_m_link = graph_.is_regular() ? sum.abs_m : sum.abs_m_link;
      const double x_link = graph_.is_regular() ? sum.x : sum.x_link;
      results_[run].blocks.push_back({sum.x / count, sum.abs_m / count, sum.m2 / count,
                                      sum.m4 / count, sum.rho / count, abs_m_link / count,
                                      sum.abs_m3 / count, sum.m3 / count, x_link / count});
    }
  }

  void add_sample(Averages& sum, const Counts& counts, double link_weight) const {
    const double x = static_cast<double>(counts.up) / graph_.node_count();
    const double m = 2 * x - 1;
    sum.x += x, sum.abs_m += std::abs(m), sum.m2 += m * m, sum.m4 += (m * m) * (m * m);
    sum.abs_m3 += std::abs(m) * (m * m), sum.m3 += m * (m * m);
    if (link_weight == 0) return;
    const Snapshot now = snapshot(counts);
    sum.rho += link_weight * now.rho, sum.x_link += link_weight * now.x_link;
    sum.abs_m_link += link_weight * std::abs(2 * now.x_link - 1);
  }

  const Graph& graph_;
  Settings settings_;
  std::unique_ptr<Chain> chain_;
  std::size_t burn_in_steps_;
  double block_length_;
  std::size_t link_stride_ = 1;
  std::size_t block_samples_ = 1;
  std::vector<Counts> counts_;

  std::size_t steps_done_ = 0;
  double now_ = 0;
  std::uint64_t flips_in_burn_in_ = 0;
  std::vector<Averages> sums_;
  std::vector<Opinions> at_burn_in_;
  std::vector<Result> results_;
};

}  // namespace

std::unique_ptr<Simulation> Simulation::start(const Graph& graph, const Rule& rule,
                                              const std::vector<Run>& runs,
                                              const Settings& settings) {
  const bool keep_state = settings.keep_final_state || !settings.state_times.empty();
  Setup setup{graph, rule, runs, settings.initial_state, settings.seed, keep_state};
  setup.check();
  check(settings, runs.size());
  return std::make_unique<Observer>(std::move(setup), settings);
}

std::vector<Result> simulate(const Graph& graph, const Rule& rule, const std::vector<Run>& runs,
                             const Settings& settings) {
  const auto simulation = Simulation::start(graph, rule, runs, settings);
  while (simulation->step()) continue;
  return simulation->take_results();
}

}  // namespace qvoter
