#include <numeric>

#include "check.hpp"
#include "qvoter/qvoter.hpp"

namespace {

using namespace qvoter;

constexpr Engine kEngines[] = {Engine::gillespie, Engine::thinning, Engine::lanes};

Settings settings_for(Engine engine, double time, std::uint64_t seed) {
  Settings settings;
  settings.engine = engine, settings.time = time, settings.burn_in = time / 2;
  settings.seed = seed, settings.keep_final_state = true;
  return settings;
}

// For q = 1 on the complete graph, the number of up nodes is beta-binomial.
void noisy_voter_is_beta_binomial() {
  constexpr int kNodes = 8;
  constexpr double kNoise = 0.4;
  const double a = kNoise * (kNodes - 1) / (2 * (1 - kNoise));
  std::vector<double> law{1};
  for (int n = 0; n < kNodes; ++n) {
    law.push_back(law.back() * (kNodes - n) * (n + a) / ((n + 1) * (kNodes - n - 1 + a)));
  }
  const double total = std::accumulate(law.begin(), law.end(), 0.0);
  for (double& mass : law) mass /= total;
  const Graph implicit = Graph::complete(kNodes);
  for (const Graph& graph : {implicit, random_regular(kNodes, kNodes - 1, 0)}) {
    for (const Engine engine : kEngines) {
      std::vector<double> counts(law.size());
      for (int seed = 0; seed < 1500; ++seed) {
        const auto state =
            simulate(graph, Rule::threshold(1, 1), {{kNoise, 1}}, settings_for(engine, 30, seed))[0]
                .final_state;
        ++counts[std::accumulate(state.begin(), state.end(), 0)];
      }
      check::follows(counts, law, "stationary law of engine " + std::to_string(int(engine)));
    }
  }
}

bool same(const std::vector<Result>& a, const std::vector<Result>& b) {
  for (std::size_t run = 0; run < a.size(); ++run) {
    const Averages &x = a[run].mean, &y = b[run].mean;
    if (a[run].final_state != b[run].final_state) return false;
    if (x.m4 != y.m4 || x.rho != y.rho || x.abs_m_link != y.abs_m_link) return false;
  }
  return true;
}

/// A noisy voter that asks all its neighbours, as a table for every degree of the graph.
Rule noisy_voter_table(const Graph& graph) {
  RateTable table;
  for (Node size = 0; size <= graph.max_degree(); ++size) {
    table.sizes.push_back(size);
    for (const bool own : {false, true}) {
      for (Node up = 0; up <= size; ++up) {
        table.rates.push_back((0.3 + (own ? size - up : up)) / (size + 1));
      }
    }
  }
  return Rule(table);
}

void every_build_gives_the_same_numbers() {
  const auto compare = [](const Graph& graph, const Rule& rule, std::size_t lanes, double time,
                          Draws draws = Draws::shared) {
    std::vector<Run> runs(lanes);
    for (std::size_t i = 0; i < lanes; ++i) runs[i] = {double(i) / 255, double(i % 3) / 2};
    Settings settings = settings_for(Engine::lanes, time, 5);
    settings.draws = draws;
    const std::vector<Result> best = simulate(graph, rule, runs, settings);
    for (const std::string& name : instruction_sets()) {
      settings.instruction_set = name;
      check::that(same(best, simulate(graph, rule, runs, settings)),
                  name + " agrees for q = " + std::to_string(rule.q()));
    }
  };
  const Graph irregular = erdos_renyi(150, 10, 1);
  for (const Node q : {1, 2, 3, 7, 12, 16, 17, 63, 64, 200}) {
    compare(irregular, Rule::threshold(q, q / 2 + 1, true), kLanes, 5);
    compare(irregular, Rule::threshold(q, q / 2 + 1, false), 70, 5);
  }
  compare(random_regular(200, 12, 1), Rule::threshold(12, 7), 200, 20);
  compare(irregular, Rule({0.1, 0.5, 0.9}, {0.7, 0.2, 0.3}, false), kLanes, 20);
  compare(irregular, Rule::threshold(3, 2), kLanes, 5, Draws::own);
  for (const Graph& graph : {irregular, random_regular(200, 4, 1), random_regular(200, 20, 1)}) {
    for (const Draws draws : {Draws::shared, Draws::own, Draws::lazy}) {
      compare(graph, noisy_voter_table(graph), kLanes, 5, draws);
    }
  }
  // Large enough for prefetching, and for the 64-lane build.
  compare(erdos_renyi(210'000, 1, 1), Rule::threshold(2, 2, true), 3, 0.5);
}

void counts_match_the_final_state() {
  for (const Graph& graph : {erdos_renyi(9000, 24, 1), random_regular(500, 6, 1)}) {
    for (const Engine engine : kEngines) {
      Settings settings = settings_for(engine, 3, 1);
      settings.record_times = {3};
      const Result run = simulate(graph, Rule::threshold(3, 2, true), {{0.6, 0.7}}, settings)[0];
      const std::vector<Node> ends = graph.edges();
      double active = 0, up_ends = 0;
      for (std::size_t i = 0; i < ends.size(); ++i) {
        up_ends += run.final_state[ends[i]];
        active += run.final_state[ends[i]] ^ run.final_state[ends[i ^ 1]];
      }
      const double up = std::accumulate(run.final_state.begin(), run.final_state.end(), 0.0);
      const Snapshot& last = run.trajectory.back();
      check::that(last.x == up / graph.node_count() && last.rho == active / double(ends.size()) &&
                      last.x_link == up_ends / double(ends.size()),
                  "counts of engine " + std::to_string(int(engine)));
    }
  }
}

void a_restored_run_is_an_unbroken_one() {
  const Rule rule = Rule::threshold(3, 2);
  for (const Graph& graph :
       {erdos_renyi(300, 6, 1), random_regular(200, 4, 1), Graph::complete(90)}) {
    for (const Engine engine : kEngines) {
      Settings settings = settings_for(engine, 40, 1);
      settings.record_times = {0.3, 17.7, 39};
      settings.state_times = {5.5, 17.7};
      const std::vector<Run> runs(engine == Engine::lanes ? 70 : 1, {0.8, 0.7});
      auto relay = Simulation::start(graph, rule, runs, settings);
      while (relay->step()) {
        const std::string saved = relay->save();
        relay = Simulation::start(graph, rule, runs, settings);
        relay->restore(saved);
      }
      const std::string last = relay->save();
      const Result ours = relay->take_results().back();
      const Result whole = simulate(graph, rule, runs, settings).back();
      check::that(ours.final_state == whole.final_state && ours.mean.rho == whole.mean.rho &&
                      ours.memory == whole.memory && ours.states == whole.states &&
                      ours.trajectory[1].rho == whole.trajectory[1].rho,
                  "a relay of engine " + std::to_string(int(engine)));
      check::refuses(
          [&] { Simulation::start(graph, rule, runs, settings)->restore(last.substr(0, 99)); },
          "a state that is cut short");
      check::refuses(
          [&] { Simulation::start(Graph::complete(9), rule, runs, settings)->restore(last); },
          "a state of another graph");
    }
    const Rule voter = Rule::threshold(1, 1);
    auto relay = Passages::start(graph, voter, {0, 0.5}, {}, 1e3, 3, 1);
    while (relay->step()) {
      const std::string saved = relay->save();
      relay = Passages::start(graph, voter, {0, 0.5}, {}, 1e3, 3, 1);
      relay->restore(saved);
    }
    check::that(relay->finished().back().time ==
                    run_to_consensus(graph, voter, {0, 0.5}, {}, 1e3, 3, 1).back().time,
                "a relay to consensus");
  }
}

// Whatever their neighbours do, nodes turn up at the rate 3 + variant and down at 1.
void a_table_gives_each_lane_its_own_law() {
  for (const Graph& graph :
       {erdos_renyi(300, 5, 1), random_regular(300, 20, 1), Graph::complete(40)}) {
    for (const Node q : {0, 3}) {
      RateTable table{q, false, true, {}, {}};
      for (Node size = 0; size < 40; ++size) table.sizes.push_back(size);
      for (const double rise : {3, 4}) {
        for (const Node size : table.sizes) {
          for (const double rate : {rise, 1.0})
            table.rates.insert(table.rates.end(), size + 1, rate);
        }
      }
      for (const Engine engine : kEngines) {
        std::vector<Run> runs(engine == Engine::lanes ? 70 : 1);
        runs.back().variant = 1;
        const auto results = simulate(graph, Rule(table), runs, settings_for(engine, 200, 1));
        // Five standard errors of a mean of 100 nearly independent samples.
        const double tolerance = 5 * std::sqrt(0.2 / graph.node_count() / 100);
        check::that(std::abs(results.back().mean.x - 0.8) < tolerance &&
                        (runs.size() == 1 || std::abs(results[0].mean.x - 0.75) < tolerance),
                    "a table on engine " + std::to_string(int(engine)));
      }
    }
  }
}

/// Steps `make()` to its end, handing over to a new one through a saved state on the way.
template <class Make>
auto by_relay(Make make, int steps_between) {
  auto work = make();
  for (int step = 1; work->step(); ++step) {
    if (step % steps_between != 0) continue;
    auto next = make();
    next->restore(work->save());
    work = std::move(next);
  }
  return work;
}

void a_helper_thread_changes_no_number() {
  const Graph graph = random_regular(4000, 6, 1);
  const Rule table(RateTable{0, false, false, {6}, std::vector<double>(14, 0.3)});
  for (const Rule& rule : {Rule::threshold(3, 2), table}) {
    Settings settings = settings_for(Engine::lanes, 3, 1);
    settings.draws = Draws::own;
    const double alone = simulate(graph, rule, {{0.3, 0.5}, {0.3, 0.5}}, settings)[1].mean.rho;
    settings.threads = 2;
    check::that(simulate(graph, rule, {{0.3, 0.5}, {0.3, 0.5}}, settings)[1].mean.rho == alone,
                "a helper thread changes no number");
  }
}

void feedback_finds_the_mean_field() {
  const Graph graph = Graph::complete(1000);
  const FeedbackSettings settings{0, 1, 0.2, 150, 75, 1, {}};
  const auto make = [&] {
    return Feedback::start(graph, Rule::threshold(2, 2), {{0.8, 0.2, 5, 0.2, 0.85}}, settings);
  };
  // For q = 2, p / (1 - p) = 2 x (1 - x). One half of the window has an error of about 0.009.
  check::that(std::abs(by_relay(make, 200)->results()[1].setting - 0.32 / 1.32) < 0.04,
              "feedback holds a state");
}

void splitting_finds_a_binomial_tail() {
  const Graph graph = random_regular(40, 4, 1);
  const Ladder ladder{false, -1, -1, 1e4, 1};
  const auto make = [&] {
    return Splitting::start(graph, Rule::threshold(2, 2), {1, 0.5}, {}, ladder,
                            {20, 1000, 200, 30});
  };
  // ln[C(40, 36) / C(40, 20)], at which the error is about 0.15.
  check::that(std::abs(by_relay(make, 7)->result().log_time[36] + 14.2266) < 0.7,
              "splitting follows a tail");
}

void lanes_reach_consensus() {
  const Graph graph = random_regular(60, 4, 1);
  const Rule voter(RateTable{1, false, false, {1}, {0, 1, 1, 0}});
  const auto make = [&] {
    return Passages::start_together(graph, voter, std::vector<Run>(200, {0, 0.25}),
                                    settings_for(Engine::lanes, 1e4, 1));
  };
  const auto work = by_relay(make, 1);
  double up = 0;
  for (const Passage& passage : work->finished()) up += passage.outcome == Outcome::all_up ? 1 : 0;
  check::that(std::abs(up - 50) < 5 * std::sqrt(200 * 0.25 * 0.75),
              "the voter's exit probability on lanes");
}

void bad_input_is_refused() {
  const Graph graph = random_regular(10, 3, 1);
  const Rule rule = Rule::threshold(2, 2);
  Settings settings;
  check::refuses([&] { simulate(graph, rule, {{NAN, 0.5}}, settings); }, "p = NaN");
  check::refuses([&] { simulate(graph, rule, {}, settings); }, "no runs");
  settings.initial_state = {1, 0};
  check::refuses([&] { simulate(graph, rule, {{0.1, 0.5}}, settings); }, "a short state");
  check::refuses([] { Rule::threshold(2, 3); }, "q0 > q");
}

void a_monitor_can_cancel() {
  struct Stop : Monitor {
    void poll() override { throw std::invalid_argument("stop"); }
    void progress(double /*fraction*/) override {}
  };
  const Graph graph = random_regular(100, 3, 1);
  const Stop stop;
  for (const Engine engine : kEngines) {
    check::refuses(
        [&] { simulate(graph, Rule::threshold(2, 2), {{0.5, 0.5}}, settings_for(engine, 1e9, 1)); },
        "to go on once cancelled");
  }
}

}  // namespace

void check::engines() {
  noisy_voter_is_beta_binomial();
  every_build_gives_the_same_numbers();
  counts_match_the_final_state();
  a_restored_run_is_an_unbroken_one();
  a_table_gives_each_lane_its_own_law();
  a_helper_thread_changes_no_number();
  feedback_finds_the_mean_field();
  splitting_finds_a_binomial_tail();
  lanes_reach_consensus();
  bad_input_is_refused();
  a_monitor_can_cancel();
}
