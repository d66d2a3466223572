#include "work.hpp"

namespace qvoter::bindings {
namespace {

Array<double> hold(HeldGraph graph, HeldPopulation nodes, const Array<double>& table, double low,
                   double high, double period, double time, double burn_in, std::uint64_t seed,
                   const Array<std::uint64_t>& lane_states, std::size_t threads,
                   const py::bytes& saved, const py::object& pause) {
  std::vector<Controller> controllers;
  for (py::ssize_t first = 0; first + 5 <= table.size(); first += 5) {
    const double* const row = table.data() + first;
    controllers.push_back({row[0], row[1], row[2], row[3], row[4]});
  }
  const FeedbackSettings settings{low,    high, period, time, burn_in, seed, to_vector(lane_states),
                                  threads};
  const Graph& network = held(graph);
  const Population& population = held(nodes);
  const auto start = [&] { return Feedback::start(network, population, controllers, settings); };
  std::vector<double> flat;
  for (const Held& h : carry_out(start, saved, pause)->results()) {
    flat.insert(flat.end(), {h.setting, h.x, h.x_link, h.rho, h.square, h.saturated, h.still});
  }
  return to_array(std::move(flat), {controllers.size(), std::size_t{2}, std::size_t{7}});
}

Array<double> arrive(HeldGraph graph, HeldPopulation nodes, double setting,
                     const Array<std::uint8_t>& states, bool is_folded, std::int64_t low,
                     std::int64_t high, double patience, std::uint64_t seed, std::size_t count,
                     const py::bytes& saved, const py::object& pause) {
  const Graph& network = held(graph);
  const Population& population = held(nodes);
  const auto start = [&, opinions = to_vector(states)] {
    return Arrivals::start(network, population, run_of(population.rules[0], setting, 0, false),
                           opinions, {is_folded, low, high, patience, seed}, count);
  };
  const auto work = carry_out(start, saved, pause);
  std::vector<double> rows;
  for (const auto& [level, time] : work->finished()) {
    rows.insert(rows.end(), {static_cast<double>(level), time});
  }
  return to_array(std::move(rows), {work->finished().size(), std::size_t{2}});
}

Array<double> split(HeldGraph graph, HeldPopulation nodes, double setting,
                    const Array<std::uint8_t>& state, bool is_folded, std::int64_t low,
                    std::int64_t high, double patience, std::uint64_t seed, std::int64_t centre,
                    std::size_t particles, double time, double depth, bool is_from_state,
                    const py::bytes& saved, const py::object& pause) {
  const Graph& network = held(graph);
  const Population& population = held(nodes);
  const auto start = [&, opinions = to_vector(state)] {
    return Splitting::start(network, population, run_of(population.rules[0], setting, 0, false),
                            opinions, {is_folded, low, high, patience, seed},
                            {centre, particles, time, depth, is_from_state});
  };
  const Excursions found = carry_out(start, saved, pause)->result();
  std::vector<double> flat{found.is_stuck ? 1.0 : 0.0, found.log_rate[0], found.log_rate[1]};
  flat.insert(flat.end(), found.log_time.begin(), found.log_time.end());
  const std::size_t size = flat.size();
  return to_array(std::move(flat), {size});
}

}  // namespace

void bind_rare_states(py::module_& module) {
  using namespace py::literals;
  module.def("hold", hold, "graph"_a, "population"_a, "controllers"_a, "low"_a, "high"_a,
             "period"_a, "time"_a, "burn_in"_a, "seed"_a, "lane_states"_a, "threads"_a, "saved"_a,
             "pause"_a);
  module.def("arrive", arrive, "graph"_a, "population"_a, "setting"_a, "states"_a, "is_folded"_a,
             "low"_a, "high"_a, "patience"_a, "seed"_a, "count"_a, "saved"_a, "pause"_a);
  module.def("split", split, "graph"_a, "population"_a, "setting"_a, "state"_a, "is_folded"_a,
             "low"_a, "high"_a, "patience"_a, "seed"_a, "centre"_a, "particles"_a, "time"_a,
             "depth"_a, "is_from_state"_a, "saved"_a, "pause"_a);
}

}  // namespace qvoter::bindings
