#include "qvoter/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "engines/walker.hpp"
#include "qvoter/monitor.hpp"
#include "require.hpp"
#include "saved.hpp"

namespace qvoter {
namespace {

constexpr double kNever = -std::numeric_limits<double>::infinity();
constexpr std::uint64_t kAttemptsInStep = 1 << 17;
/// The share of the time that measures how often the run leaves its centre.
constexpr double kGaugeShare = 0.2;

using Walkers = std::vector<std::unique_ptr<Walker>>;

/// A ladder's ends, where one that is missing lies just out of reach.
std::array<std::int64_t, 2> ends_of(const Ladder& ladder, const Graph& graph) {
  return {ladder.low, ladder.high < 0 ? std::int64_t{graph.node_count()} + 1 : ladder.high};
}

std::uint64_t attempts_in(double time, const Walker& walker) {
  return static_cast<std::uint64_t>(std::min(time * walker.attempt_rate(), 1e18)) + 1;
}

Setup checked(Setup setup, const Ladder& ladder) {
  setup.check();
  require(ladder.patience > 0 && ladder.high <= std::int64_t{setup.graph.node_count()},
          "a ladder needs patience, and ends within the graph's size");
  return setup;
}

class PlainRuns final : public Saved<Arrivals> {
 public:
  PlainRuns(Setup setup, const std::vector<std::uint8_t>& states, const Ladder& ladder,
            std::size_t count)
      : Saved(std::move(setup)),
        ends_(ends_of(ladder, setup_.graph)),
        count_(count),
        random_(setup_.seed, Stream::events) {
    const Node size = setup_.graph.node_count();
    require(!states.empty() && states.size() % size == 0, "runs need whole states to start from");
    setups_.reserve(states.size() / size);
    for (auto first = states.begin(); first != states.end(); first += size) {
      Setup& own = setups_.emplace_back(setup_);
      own.initial_state.assign(first, first + size);
      own.check();
      starts_.push_back(make_walker(own, ladder.is_folded));
    }
    patience_ = attempts_in(ladder.patience, *starts_[0]);
    current_ = starts_[0]->copy();
  }

  bool step() override {
    if (is_over()) return false;
    spent_ += current_->walk({ends_[0], ends_[1], std::min(kAttemptsInStep, patience_ - spent_)},
                             random_);
    detail::poll();
    if (is_inside(current_->level()) && spent_ < patience_) return true;
    const double time = static_cast<double>(std::exchange(spent_, 0)) / current_->attempt_rate();
    finished_.push_back({current_->level(), time});
    current_ = starts_[finished_.size() % starts_.size()]->copy();
    return !is_over();
  }

  [[nodiscard]] const std::vector<Arrival>& finished() const override { return finished_; }

 private:
  [[nodiscard]] bool is_inside(std::int64_t level) const {
    return level > ends_[0] && level < ends_[1];
  }
  [[nodiscard]] bool is_over() const { return finished_.size() == count_; }

  void transfer(Archive& archive) override {
    archive.expect(count_);
    archive(random_, spent_, finished_);
    current_->transfer(archive);
  }

  std::array<std::int64_t, 2> ends_;
  std::size_t count_;
  std::vector<Setup> setups_;
  Walkers starts_;
  std::uint64_t patience_ = 0;
  Random random_;
  std::unique_ptr<Walker> current_;
  std::uint64_t spent_ = 0;
  std::vector<Arrival> finished_;
};

/// First one run collects states as it leaves the centre. Then those of each side climb from it,
/// all to one level before any goes further.
class Climb final : public Saved<Splitting> {
 public:
  Climb(Setup setup, const Ladder& ladder, const SplittingSettings& settings)
      : Saved(std::move(setup)),
        settings_(settings),
        ends_(ends_of(ladder, setup_.graph)),
        extremes_{ladder.is_folded ? (node_count() + 1) / 2 : 0, node_count()},
        random_(setup_.seed, Stream::events),
        run_(make_walker(setup_, ladder.is_folded)),
        home_(run_->copy()),
        patience_(attempts_in(ladder.patience, *run_)),
        visits_(node_count() + 1) {
    require(settings.centre > std::max(ends_[0], extremes_[0] - 1) && settings.centre < ends_[1],
            "the centre must lie between the ladder's ends");
    require(settings.particles >= 2 && settings.time > 0, "splitting needs particles and time");
    result_.log_time.assign(visits_.size(), kNever);
    result_.log_time[settings.centre] = 0;
    result_.log_rate = {kNever, kNever};
    if (!settings.is_from_state) return;
    require(
        run_->level() > ends_[0] && run_->level() < ends_[1] && run_->level() != settings.centre,
        "the state must lie between the centre and an end");
    now_.is_collecting = false, now_.side = run_->level() > settings.centre ? 1 : 0;
    particles_[now_.side].push_back(run_->copy());
    split(particles_[now_.side]);
    now_.goal = run_->level();
  }

  bool step() override {
    const std::uint64_t until = now_.attempts + kAttemptsInStep;
    while (!is_over() && now_.attempts < until) {
      if (now_.is_collecting) {
        collect();
      } else {
        climb();
      }
      result_.is_stuck = now_.spent >= patience_;
    }
    detail::poll();
    return !is_over();
  }

  [[nodiscard]] const Excursions& result() const override { return result_; }

 private:
  struct Progress {
    /// In all, and by the current walker since it last got anywhere.
    std::uint64_t attempts = 0, spent = 0;
    bool is_collecting = true;
    /// Every so many departures one is kept; 0 until that is known.
    std::uint64_t spacing = 0, departures = 0, attempts_at_centre = 0;
    std::size_t side = 0, particle = 0, survivors = 0;
    std::int64_t goal = 0, stride = 1;
    /// Of each particle, and of all of them when they set out.
    double log_weight = 0, log_first_total = 0;
  };

  [[nodiscard]] std::int64_t node_count() const { return setup_.graph.node_count(); }
  [[nodiscard]] bool is_over() const { return result_.is_stuck || now_.side == 2; }
  [[nodiscard]] std::int64_t direction() const { return now_.side == 0 ? -1 : 1; }

  /// Tells whether the walker has stopped at `low` or `high`.
  bool walk(Walker& walker, std::int64_t low, std::int64_t high, std::uint64_t* visits) {
    const std::uint64_t attempts = walker.walk({low, high, kAttemptsInStep, visits}, random_);
    const bool has_stopped = walker.level() <= low || walker.level() >= high;
    now_.attempts += attempts + 1;
    now_.spent = has_stopped ? 0 : now_.spent + attempts;
    return has_stopped;
  }

  void collect() {
    const std::int64_t centre = settings_.centre, level = run_->level();
    if (level <= ends_[0] || level >= ends_[1]) {
      // It has left the basin, whose share is counted from the particles.
      run_ = home_->copy();
      // Until it has first been at the centre, all its tries count against its patience.
      now_.spent = now_.departures + now_.spacing == 0 ? ++now_.attempts : 0;
    } else if (level != centre) {
      walk(*run_, level < centre ? ends_[0] : centre, level < centre ? centre : ends_[1], nullptr);
    } else if (walk(*run_, centre - 1, centre + 1, visits_.data())) {
      depart();
    }
  }

  void depart() {
    const std::size_t wanted = 2 * settings_.particles;
    ++now_.departures;
    if (now_.spacing == 0) {
      if (now_.attempts < attempts_in(kGaugeShare * settings_.time, *run_)) return;
      const double expected = static_cast<double>(std::exchange(now_.departures, 0)) / kGaugeShare;
      now_.spacing = static_cast<std::uint64_t>(std::ceil(expected / static_cast<double>(wanted)));
      visits_[settings_.centre] = 0;
      return;
    }
    if (now_.departures % now_.spacing != 0) return;
    particles_[run_->level() > settings_.centre ? 1 : 0].push_back(run_->copy());
    if (run_->level() > ends_[0] && run_->level() < ends_[1]) home_ = run_->copy();
    if (now_.departures < wanted * now_.spacing) return;
    now_.is_collecting = false;
    now_.attempts_at_centre = std::exchange(visits_[settings_.centre], 0);
    set_out();
  }

  void set_out() {
    now_.log_weight =
        std::log(static_cast<double>(now_.spacing) / static_cast<double>(now_.attempts_at_centre));
    now_.log_first_total = log_total();
    now_.goal = settings_.centre + direction(), now_.stride = 1;
  }

  [[nodiscard]] double log_total() const {
    return now_.log_weight + std::log(static_cast<double>(particles_[now_.side].size()));
  }

  void climb() {
    Walkers& particles = particles_[now_.side];
    if (now_.particle == particles.size()) return end_stage();
    const auto [low, high] = std::minmax(settings_.centre, now_.goal);
    if (!walk(*particles[now_.particle], low, high, visits_.data())) return;
    if (particles[now_.particle]->level() == now_.goal) {
      std::swap(particles[now_.survivors++], particles[now_.particle]);
    }
    ++now_.particle;
  }

  void end_stage() {
    Walkers& particles = particles_[now_.side];
    const double survival =
        static_cast<double>(now_.survivors) / static_cast<double>(particles.size());
    particles.resize(std::exchange(now_.survivors, 0));
    now_.particle = 0;
    book_visits();
    const std::int64_t end = ends_[now_.side], extreme = extremes_[now_.side];
    if (particles.empty() || now_.goal == end) {
      result_.log_rate[now_.side] =
          log_total() + (settings_.is_from_state ? 0 : std::log(run_->attempt_rate()));
      particles.clear();
      now_.side = settings_.is_from_state ? 2 : now_.side + 1;
      if (now_.side < 2) set_out();
      return;
    }
    const bool is_open = (end - extreme) * direction() > 0;
    if (now_.goal == extreme || (is_open && (now_.side == 1 || extreme == 0) &&
                                 log_total() < now_.log_first_total - settings_.depth)) {
      now_.goal = extreme + direction();  // Out of reach, so they all come back.
      return;
    }
    if (2 * particles.size() <= settings_.particles) split(particles);
    // Longer strides spare the cache, as long as few are lost on one.
    const auto longest = static_cast<std::int64_t>(std::sqrt(node_count()) / 6);
    now_.stride += survival > 0.85 && now_.stride < longest ? 1
                   : survival < 0.6                         ? -now_.stride / 2
                                                            : 0;
    const std::int64_t room = ((is_open ? extreme : end) - now_.goal) * direction();
    now_.goal += direction() * std::min(now_.stride, room);
  }

  /// Each gets the same mean number of copies.
  void split(Walkers& particles) {
    const std::size_t count = particles.size(), first = random_.below(count);
    for (std::size_t i = count; i < settings_.particles; ++i) {
      particles.push_back(particles[(first + i) % count]->copy());
      detail::poll();
    }
    now_.log_weight += std::log(static_cast<double>(count) / static_cast<double>(particles.size()));
  }

  void book_visits() {
    const auto [low, high] = std::minmax(settings_.centre, now_.goal);
    for (std::int64_t level = low + 1; level < high; ++level) {
      if (visits_[level] == 0) continue;
      const double added =
          now_.log_weight + std::log(static_cast<double>(std::exchange(visits_[level], 0)));
      double& sum = result_.log_time[level];
      sum = std::max(sum, added) + std::log1p(std::exp(-std::abs(sum - added)));
    }
  }

  void transfer(Archive& archive) override {
    archive.expect(settings_.centre), archive.expect(settings_.particles);
    archive(now_, random_, visits_, result_.log_time, result_.log_rate, result_.is_stuck);
    run_->transfer(archive), home_->transfer(archive);
    for (Walkers& particles : particles_) {
      std::uint64_t count = particles.size();
      archive(count);
      require(count <= 2 * settings_.particles, "the saved state is of another run");
      particles.resize(count);
      for (auto& particle : particles) {
        if (!particle) particle = home_->copy();
        particle->transfer(archive);
      }
    }
  }

  SplittingSettings settings_;
  std::array<std::int64_t, 2> ends_;
  /// The lowest and the highest level that there is.
  std::array<std::int64_t, 2> extremes_;
  Random random_;
  std::unique_ptr<Walker> run_;
  /// Where the run starts again if it leaves the basin.
  std::unique_ptr<Walker> home_;
  std::uint64_t patience_;
  std::array<Walkers, 2> particles_;
  std::vector<std::uint64_t> visits_;
  Progress now_;
  Excursions result_;
};

}  // namespace

std::unique_ptr<Arrivals> Arrivals::start(const Graph& graph, const Population& population, Run run,
                                          const std::vector<std::uint8_t>& states,
                                          const Ladder& ladder, std::size_t count) {
  return std::make_unique<PlainRuns>(
      checked({graph, population, {run}, {}, ladder.seed, false, {}}, ladder), states, ladder,
      count);
}

std::unique_ptr<Splitting> Splitting::start(const Graph& graph, const Population& population,
                                            Run run, const std::vector<std::uint8_t>& state,
                                            const Ladder& ladder,
                                            const SplittingSettings& settings) {
  return std::make_unique<Climb>(
      checked({graph, population, {run}, state, ladder.seed, false, {}}, ladder), ladder, settings);
}

}  // namespace qvoter
