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
constexpr double kNoValue = std::numeric_limits<double>::quiet_NaN();

void check(const Settings& settings, std::size_t run_count) {
  require(run_count >= 1 && run_count <= (settings.engine == Engine::lanes ? kLanes : 1),
          "lanes takes from 1 to 256 runs, and the other engines one");
  require(settings.initial_lanes.empty() || settings.engine == Engine::lanes,
          "only lanes takes a start for each run");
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

/// Within each type, since types may differ for ever.
template <class TypeOf>
double spin_covariance(const Opinions& first, const Opinions& second, std::size_t type_count,
                       TypeOf type_of) {
  struct Sums {
    std::uint32_t nodes = 0, first_up = 0, second_up = 0, both_up = 0;
  };
  std::vector<Sums> by_type(type_count);
  for (std::size_t i = 0; i < first.size(); ++i) {
    Sums& sums = by_type[type_of(i)];
    ++sums.nodes, sums.first_up += first[i], sums.second_up += second[i];
    sums.both_up += first[i] & second[i];
  }
  double covariance = 0;
  for (const auto& [nodes, first_up, second_up, both_up] : by_type) {
    if (nodes == 0) continue;
    const double size = nodes, share = size / static_cast<double>(first.size());
    covariance += share * 4 * (both_up / size - (first_up / size) * (second_up / size));
  }
  return covariance;
}

void add_moments(Averages& sum, double x) {
  const double m = 2 * x - 1;
  sum.x += x, sum.abs_m += std::abs(m), sum.m2 += m * m, sum.m4 += (m * m) * (m * m);
  sum.abs_m3 += std::abs(m) * (m * m), sum.m3 += m * (m * m);
}

/// [run, group]
std::vector<std::int64_t> group_sizes(const Setup& setup) {
  const Groups groups(setup.population);
  std::vector<std::int64_t> sizes(setup.runs.size() * groups.size());
  for (std::size_t run = 0; run < setup.runs.size() && groups.size() > 0; ++run) {
    std::vector<std::int64_t> by_cell(groups.cell_count());
    for (const std::uint16_t cell : groups.cells(setup, run)) ++by_cell[cell];
    groups.sum_cells(by_cell, &sizes[run * groups.size()]);
  }
  return sizes;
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
        results_(counts_.size()),
        group_sizes_(group_sizes(setup_)),
        group_up_(group_sizes_.size()),
        group_sums_(group_sizes_.size()) {
    const auto wanted =
        static_cast<std::size_t>(std::clamp(std::ceil(block_length_), 1.0, kMaxSamplesPerBlock));
    // An odd stride puts the link samples at the midpoints of their own intervals.
    link_stride_ = std::min(kLinkStride, wanted | 1);
    block_samples_ = (wanted + link_stride_ / 2) / link_stride_ * link_stride_;
    for (Result& result : results_) result.trajectory.reserve(settings_.record_times.size());
    if (settings_.keep_histogram)
      results_[0].histogram.resize(std::size_t{graph_.node_count()} + 1);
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
      const Population& population = setup_.population;
      result.memory = spin_covariance(
          at_burn_in_[run], some_opinions(run), population.rules.size(), [&](std::size_t i) {
            return population.type_of(static_cast<Node>(i * memory_stride()),
                                      setup_.runs[run].variant);
          });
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
    archive(steps_done_, now_, flips_in_burn_in_, sums_, at_burn_in_, group_sums_);
    for (Result& result : results_) {
      archive(result.blocks, result.trajectory, result.states, result.groups, result.histogram);
    }
    chain_->transfer(archive);
  }

  void open_window() {
    flips_in_burn_in_ = chain_->flips();
    for (std::size_t run = 0; run < results_.size(); ++run) at_burn_in_[run] = some_opinions(run);
  }

  [[nodiscard]] Node memory_stride() const {
    return (graph_.node_count() + kMemoryNodes - 1) / kMemoryNodes;
  }

  [[nodiscard]] Opinions some_opinions(std::size_t run) const {
    if (graph_.is_complete()) return {};
    return chain_->state(run, memory_stride());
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
        if (record <= keep) results_[run].trajectory.push_back(snapshot(graph_, counts_[run]));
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
    if (!group_sums_.empty()) sample_groups(index + 1 == block_samples_);
    for (std::size_t run = 0; run < sums_.size(); ++run) {
      add_sample(sums_[run], counts_[run], links ? static_cast<double>(link_stride_) : 0);
      if (settings_.keep_histogram) ++results_[0].histogram[counts_[run].up];
      if (index + 1 < block_samples_) continue;
      const Averages sum = std::exchange(sums_[run], {});
      const double abs_m_link = graph_.audience().is_regular() ? sum.abs_m : sum.abs_m_link;
      const double x_link = graph_.audience().is_regular() ? sum.x : sum.x_link;
      results_[run].blocks.push_back({sum.x / count, sum.abs_m / count, sum.m2 / count,
                                      sum.m4 / count, sum.rho / count, abs_m_link / count,
                                      sum.abs_m3 / count, sum.m3 / count, x_link / count});
    }
  }

  void sample_groups(bool ends_block) {
    chain_->count_groups(group_up_.data());
    for (std::size_t i = 0; i < group_sums_.size(); ++i) {
      const auto size = static_cast<double>(group_sizes_[i]);
      add_moments(group_sums_[i], size > 0 ? static_cast<double>(group_up_[i]) / size : kNoValue);
      if (!ends_block) continue;
      Averages& mean = results_[i / (group_sums_.size() / results_.size())].groups.emplace_back();
      add_scaled(mean, std::exchange(group_sums_[i], {}), 1 / static_cast<double>(block_samples_));
    }
  }

  void add_sample(Averages& sum, const Counts& counts, double link_weight) const {
    add_moments(sum, static_cast<double>(counts.up) / graph_.node_count());
    if (link_weight == 0) return;
    const Snapshot now = snapshot(graph_, counts);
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
  /// Each is [run, group].
  std::vector<std::int64_t> group_sizes_;
  std::vector<std::int64_t> group_up_;
  std::vector<Averages> group_sums_;
};

}  // namespace

std::unique_ptr<Simulation> Simulation::start(const Graph& graph, const Population& population,
                                              const std::vector<Run>& runs,
                                              const Settings& settings) {
  const bool keep_state = settings.keep_final_state || !settings.state_times.empty();
  Setup setup{graph,
              population,
              runs,
              settings.initial_state,
              settings.seed,
              keep_state,
              settings.initial_lanes,
              settings.draws,
              false,
              settings.threads};
  setup.check();
  check(settings, runs.size());
  return std::make_unique<Observer>(std::move(setup), settings);
}

std::vector<Result> simulate(const Graph& graph, const Population& population,
                             const std::vector<Run>& runs, const Settings& settings) {
  const auto simulation = Simulation::start(graph, population, runs, settings);
  while (simulation->step()) continue;
  return simulation->take_results();
}

}  // namespace qvoter
