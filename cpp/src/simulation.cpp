#include "qvoter/simulation.hpp"

#include <algorithm>
#include <cmath>

#include "engines/chain.hpp"
#include "qvoter/monitor.hpp"
#include "random.hpp"
#include "require.hpp"

namespace qvoter {
namespace {

/// Counting links costs `lanes` about a sweep, so they are counted at every ninth sample.
constexpr std::size_t kLinkStride = 9;
constexpr double kMaxSamplesPerBlock = 36'000;
constexpr double kMaxBurnInSteps = 1e6;

void check(const Setup& setup) {
  for (const Run& run : setup.runs) {
    require(is_probability(run.p), "p must be between 0 and 1");
    require(is_probability(run.x0), "x0 must be between 0 and 1");
  }
  const std::vector<std::uint8_t>& state = setup.initial_state;
  require(state.empty() || state.size() == setup.graph.node_count(),
          "the initial state needs one entry for each node");
  require(std::all_of(state.begin(), state.end(), [](std::uint8_t up) { return up <= 1; }),
          "the initial state must hold only 0 and 1");
}

void check(const Settings& settings, std::size_t run_count) {
  require(run_count >= 1 && run_count <= (settings.engine == Engine::lanes ? kLanes : 1),
          "lanes takes from 1 to 256 runs, and the other engines one");
  require(settings.time > 0 && settings.time <= kMaxTime, "time must be above 0 and at most 10^9");
  require(settings.burn_in >= 0 && settings.burn_in < settings.time,
          "the burn-in must be at least 0 and shorter than the run");
  double earlier = 0;
  for (const double time : settings.record_times) {
    require(time >= earlier && time <= settings.time, "record times must ascend within the run");
    earlier = time;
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
  sum.abs_m3 += factor * term.abs_m3;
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
class Observer {
 public:
  Observer(const Setup& setup, const Settings& settings)
      : graph_(setup.graph),
        settings_(settings),
        chain_(make_chain(setup, settings)),
        counts_(setup.runs.size()),
        results_(setup.runs.size()) {
    for (Result& result : results_) result.trajectory.reserve(settings.record_times.size());
  }

  std::vector<Result> run() && {
    const auto steps = static_cast<int>(std::min(std::ceil(settings_.burn_in), kMaxBurnInSteps));
    for (int step = 1; step <= steps; ++step) advance(settings_.burn_in * step / steps);
    const std::uint64_t flips_in_burn_in = chain_->flips();
    std::vector<Opinions> at_burn_in(results_.size());
    for (std::size_t run = 0; run < results_.size(); ++run) at_burn_in[run] = some_opinions(run);
    for (std::size_t block = 0; block < kBlocks; ++block) average(block);
    advance(settings_.time);
    for (std::size_t run = 0; run < results_.size(); ++run) {
      Result& result = results_[run];
      for (const Averages& block : result.blocks) add_scaled(result.mean, block, 1.0 / kBlocks);
      if (settings_.keep_final_state) result.final_state = chain_->state(run, 1);
      result.memory = spin_covariance(at_burn_in[run], some_opinions(run));
      result.flips_in_burn_in = flips_in_burn_in;
      result.flips = chain_->flips();
    }
    return std::move(results_);
  }

 private:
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
    const std::vector<double>& times = settings_.record_times;
    for (; recorded_ < times.size() && times[recorded_] <= checkpoint; ++recorded_) {
      chain_->advance(times[recorded_], checkpoint);
      chain_->count(counts_.data(), true);
      for (std::size_t run = 0; run < results_.size(); ++run) {
        results_[run].trajectory.push_back(snapshot(counts_[run]));
      }
      detail::poll();
    }
    chain_->advance(checkpoint, checkpoint);
    now_ = checkpoint;
    detail::report_progress(now_ / settings_.time);
  }

  void average(std::size_t block) {
    const double length = (settings_.time - settings_.burn_in) / kBlocks;
    const auto wanted =
        static_cast<std::size_t>(std::clamp(std::ceil(length), 1.0, kMaxSamplesPerBlock));
    // An odd stride puts the link samples at the midpoints of their own intervals.
    const std::size_t stride = std::min(kLinkStride, wanted | 1);
    const std::size_t samples = (wanted + stride / 2) / stride * stride;
    std::vector<Averages> sums(results_.size());
    for (std::size_t sample = 0; sample < samples; ++sample) {
      const double midpoint = (static_cast<double>(sample) + 0.5) / static_cast<double>(samples);
      advance(settings_.burn_in + length * (static_cast<double>(block) + midpoint));
      const bool links = sample % stride == stride / 2;
      chain_->count(counts_.data(), links);
      for (std::size_t run = 0; run < sums.size(); ++run) {
        add_sample(sums[run], counts_[run], links ? static_cast<double>(stride) : 0);
      }
    }
    const auto count = static_cast<double>(samples);
    for (std::size_t run = 0; run < sums.size(); ++run) {
      const Averages& sum = sums[run];
      const double abs_m_link = graph_.is_regular() ? sum.abs_m : sum.abs_m_link;
      results_[run].blocks.push_back({sum.x / count, sum.abs_m / count, sum.m2 / count,
                                      sum.m4 / count, sum.rho / count, abs_m_link / count,
                                      sum.abs_m3 / count});
    }
  }

  void add_sample(Averages& sum, const Counts& counts, double link_weight) const {
    const double x = static_cast<double>(counts.up) / graph_.node_count();
    const double m = 2 * x - 1;
    sum.x += x, sum.abs_m += std::abs(m), sum.m2 += m * m, sum.m4 += (m * m) * (m * m);
    sum.abs_m3 += std::abs(m) * (m * m);
    if (link_weight == 0) return;
    const Snapshot now = snapshot(counts);
    sum.rho += link_weight * now.rho;
    sum.abs_m_link += link_weight * std::abs(2 * now.x_link - 1);
  }

  const Graph& graph_;
  const Settings& settings_;
  std::unique_ptr<Chain> chain_;
  std::vector<Counts> counts_;
  std::vector<Result> results_;
  double now_ = 0;
  std::size_t recorded_ = 0;
};

}  // namespace

std::vector<Result> simulate(const Graph& graph, const Rule& rule, const std::vector<Run>& runs,
                             const Settings& settings) {
  const Setup setup{
      graph, rule, runs, settings.initial_state, settings.seed, settings.keep_final_state};
  check(setup);
  check(settings, runs.size());
  return Observer(setup, settings).run();
}

std::vector<Passage> run_to_consensus(const Graph& graph, const Rule& rule, Run run,
                                      const std::vector<std::uint8_t>& initial_state,
                                      double time_limit, std::size_t count, std::uint64_t seed) {
  const std::vector<Run> runs{run};
  Setup setup{graph, rule, runs, initial_state, seed, false};
  check(setup);
  require(time_limit > 0 && time_limit <= kMaxTime, "time must be above 0 and at most 10^9");
  Random seeds(seed, Stream::passages);
  std::vector<Passage> passages;
  while (passages.size() < count) {
    setup.seed = seeds.next();
    passages.push_back(make_gillespie(setup)->run_to_consensus(time_limit));
    detail::report_progress(static_cast<double>(passages.size()) / static_cast<double>(count));
  }
  return passages;
}

}  // namespace qvoter
