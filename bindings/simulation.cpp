#include <pybind11/stl.h>

#include "work.hpp"

namespace qvoter::bindings {
namespace {

Engine engine_named(const std::string& name) {
  if (name == "gillespie") return Engine::gillespie;
  if (name == "thinning") return Engine::thinning;
  if (name == "lanes") return Engine::lanes;
  throw std::invalid_argument("unknown engine '" + name + "'");
}

Draws draws_named(const std::string& name) {
  return name == "lazy" ? Draws::lazy : name == "own" ? Draws::own : Draws::shared;
}

constexpr std::size_t kAverages = 9;

void append(std::vector<double>& flat, const std::vector<Averages>& list) {
  for (const Averages& a : list) {
    flat.insert(flat.end(),
                {a.x, a.abs_m, a.m2, a.m4, a.rho, a.abs_m_link, a.abs_m3, a.m3, a.x_link});
  }
}

py::tuple to_arrays(const std::vector<Result>& results, Node node_count) {
  std::vector<double> blocks;
  std::vector<double> trajectories;
  std::vector<std::uint8_t> states;
  std::vector<double> memories;
  std::vector<std::uint8_t> snapshots;
  std::vector<double> groups;
  for (const Result& result : results) {
    append(blocks, result.blocks), append(groups, result.groups);
    for (const Snapshot& s : result.trajectory) {
      trajectories.insert(trajectories.end(), {s.x, s.rho, s.x_link});
    }
    states.insert(states.end(), result.final_state.begin(), result.final_state.end());
    memories.push_back(result.memory);
    for (const auto& state : result.states)
      snapshots.insert(snapshots.end(), state.begin(), state.end());
  }
  const Result& first = results.front();
  const std::size_t runs = results.size();
  return py::make_tuple(
      to_array(std::move(blocks), {runs, kBlocks, kAverages}),
      to_array(std::move(trajectories), {runs, first.trajectory.size(), std::size_t{3}}),
      to_array(std::move(states), {runs, first.final_state.size()}),
      py::make_tuple(first.flips_in_burn_in, first.flips), to_array(std::move(memories), {runs}),
      to_array(std::move(snapshots), {runs, first.states.size(), std::size_t{node_count}}),
      to_array(std::move(groups), {runs, kBlocks, first.groups.size() / kBlocks, kAverages}),
      to_array(first.histogram, {first.histogram.size()}));
}

using HeldRule = const std::shared_ptr<Rule>&;

Population populate(const std::vector<std::shared_ptr<Rule>>& rules, const Array<Node>& classes,
                    const Array<std::uint8_t>& types, const Array<std::uint8_t>& blocks) {
  if (rules.empty()) throw std::invalid_argument("a population needs a rule");
  Population population;
  for (HeldRule rule : rules) population.rules.push_back(held(rule));
  population.classes = to_vector(classes), population.types = to_vector(types);
  population.blocks = to_vector(blocks);
  return population;
}

std::vector<Run> runs_of(const Population& population, const Array<double>& setting,
                         const Array<double>& x0, bool from_hubs) {
  if (setting.size() != x0.size())
    throw std::invalid_argument("each run needs one setting and one x0");
  std::vector<Run> runs(x0.size());
  for (std::size_t i = 0; i < runs.size(); ++i)
    runs[i] = run_of(population.rules[0], setting.data()[i], x0.data()[i], from_hubs);
  return runs;
}

Array<double> as_rows(const std::vector<Passage>& passages) {
  std::vector<double> rows;
  for (const Passage& end : passages) rows.insert(rows.end(), {1. * int(end.outcome), end.time});
  return to_array(std::move(rows), {passages.size(), std::size_t{2}});
}

py::tuple simulate_runs(HeldGraph graph, HeldPopulation nodes, const Array<double>& setting,
                        const Array<double>& x0, const std::string& engine, double time,
                        double burn_in, std::uint64_t seed, const Array<std::uint8_t>& state,
                        const Array<double>& record_times, bool keep_state,
                        const std::vector<double>& state_times, bool from_hubs,
                        const py::bytes& saved, const py::object& pause,
                        const Array<std::uint64_t>& lane_states, const std::string& draws,
                        std::size_t threads, bool keep_histogram) {
  const Population& population = held(nodes);
  const std::vector<Run> runs = runs_of(population, setting, x0, from_hubs);
  const Settings settings{engine_named(engine),
                          time,
                          burn_in,
                          seed,
                          to_vector(state),
                          to_vector(record_times),
                          keep_state,
                          /*instruction_set=*/"",
                          state_times,
                          to_vector(lane_states),
                          draws_named(draws),
                          threads,
                          keep_histogram};
  const Graph& network = held(graph);
  const auto work = carry_out(
      [&] { return Simulation::start(network, population, runs, settings); }, saved, pause);
  return to_arrays(interruptibly([&] { return work->take_results(); }), network.node_count());
}

Array<double> passages(HeldGraph graph, HeldPopulation nodes, double setting, double x0,
                       const Array<std::uint8_t>& state, double time_limit, std::size_t count,
                       std::uint64_t seed, bool from_hubs, const py::bytes& saved,
                       const py::object& pause, const std::string& passes) {
  const Population& population = held(nodes);
  const Graph& network = held(graph);
  Run run = run_of(population.rules[0], setting, x0, from_hubs);
  run.passes_all_down = passes == "down", run.passes_all_up = passes == "up";
  const auto start = [&, opinions = to_vector(state)] {
    return Passages::start(network, population, run, opinions, time_limit, count, seed);
  };
  return as_rows(carry_out(start, saved, pause)->finished());
}

Array<double> passages_together(HeldGraph graph, HeldPopulation nodes, const Array<double>& setting,
                                const Array<double>& x0, double time_limit, std::uint64_t seed,
                                const std::string& passes, const Array<std::uint8_t>& state,
                                bool from_hubs, const Array<std::uint64_t>& lane_states,
                                const py::bytes& saved, const py::object& pause) {
  std::vector<Run> runs = runs_of(held(nodes), setting, x0, from_hubs);
  for (Run& run : runs) run.passes_all_down = passes == "down", run.passes_all_up = passes == "up";
  Settings settings;
  settings.time = time_limit, settings.seed = seed;
  settings.initial_state = to_vector(state), settings.initial_lanes = to_vector(lane_states);
  const Graph& network = held(graph);
  const auto start = [&] { return Passages::start_together(network, *nodes, runs, settings); };
  return as_rows(carry_out(start, saved, pause)->finished());
}

}  // namespace

void bind_simulation(py::module_& module) {
  using namespace py::literals;
  module.attr("LANES") = kLanes;
  module.attr("BLOCKS") = kBlocks;
  module.attr("MEMORY_NODES") = kMemoryNodes;
  module.attr("MAX_TIME") = kMaxTime;
  py::class_<Rule, std::shared_ptr<Rule>>(module, "Rule")
      .def_static("responses",
                  [](const Array<double>& conform, const Array<double>& noise, bool repetition,
                     bool ask_all) {
                    return Rule(to_vector(conform), to_vector(noise), repetition, ask_all);
                  })
      .def_static("table",
                  [](Node q, bool repetition, bool ask_all, const Array<Node>& sizes,
                     const Array<double>& rates, std::size_t layers) {
                    return Rule(RateTable{q, repetition, ask_all, to_vector(sizes),
                                          to_vector(rates), layers});
                  })
      .def("__reduce__",
           [](HeldRule) { throw py::type_error("a compiled rule cannot be pickled"); });
  py::class_<Population, std::shared_ptr<Population>>(module, "Population")
      .def(py::init(&populate), "rules"_a, "classes"_a = Array<Node>(0),
           "types"_a = Array<std::uint8_t>(0), "blocks"_a = Array<std::uint8_t>(0))
      .def("__reduce__",
           [](HeldPopulation) { throw py::type_error("a compiled population cannot be pickled"); });
  module.def("instruction_sets", instruction_sets);
  module.def("simulate", simulate_runs, "graph"_a, "population"_a, "setting"_a, "x0"_a, "engine"_a,
             "time"_a, "burn_in"_a, "seed"_a, "state"_a, "record_times"_a, "keep_state"_a,
             "state_times"_a = std::vector<double>(), "from_hubs"_a = false,
             "saved"_a = py::bytes(), "pause"_a = py::none(),
             "lane_states"_a = Array<std::uint64_t>(0), "draws"_a = "shared", "threads"_a = 1,
             "keep_histogram"_a = false);
  module.def("run_to_consensus_together", passages_together, "graph"_a, "population"_a, "setting"_a,
             "x0"_a, "time_limit"_a, "seed"_a, "passes"_a, "state"_a, "from_hubs"_a,
             "lane_states"_a = Array<std::uint64_t>(0), "saved"_a = py::bytes(),
             "pause"_a = py::none());
  module.def("run_to_consensus", passages, "graph"_a, "population"_a, "setting"_a, "x0"_a,
             "state"_a, "time_limit"_a, "count"_a, "seed"_a, "from_hubs"_a = false,
             "saved"_a = py::bytes(), "pause"_a = py::none(), "passes"_a = "");
}

}  // namespace qvoter::bindings
