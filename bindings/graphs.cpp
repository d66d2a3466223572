#include "bindings.hpp"

namespace qvoter::bindings {
namespace {

Graph from_edges(std::uint64_t node_count, const Array<Node>& edges) {
  if (edges.ndim() != 2 || edges.shape(1) != 2) {
    throw std::invalid_argument("edges must have the shape (m, 2)");
  }
  const std::vector<Node> ends = to_vector(edges);
  return interruptibly([&] { return Graph::from_edges(node_count, ends.data(), ends.size() / 2); });
}

Array<Node> edges(HeldGraph graph) {
  const auto count = static_cast<py::ssize_t>(held(graph).edge_count());
  return to_array(interruptibly([&] { return graph->edges(); }), {count, py::ssize_t{2}});
}

Array<Node> degrees(HeldGraph graph) {
  std::vector<Node> values(held(graph).node_count());
  for (Node node = 0; node < values.size(); ++node) values[node] = graph->degree(node);
  return to_array(std::move(values), {graph->node_count()});
}

py::tuple pickled(HeldGraph graph) {
  const Node n = held(graph).node_count();
  return py::make_tuple(n, graph->is_complete() ? py::object(py::none()) : edges(graph));
}

Graph unpickled(const py::tuple& state) {
  const auto n = state[0].cast<std::uint64_t>();
  return state[1].is_none() ? Graph::complete(n) : from_edges(n, state[1].cast<Array<Node>>());
}

}  // namespace

void bind_graphs(py::module_& module) {
  py::class_<Graph, std::shared_ptr<Graph>>(module, "Graph")
      .def_property_readonly("node_count", [](HeldGraph g) { return held(g).node_count(); })
      .def_property_readonly("edge_count", [](HeldGraph g) { return held(g).edge_count(); })
      .def_property_readonly("is_complete", [](HeldGraph g) { return held(g).is_complete(); })
      .def("edges", edges)
      .def("degrees", degrees)
      .def(py::pickle(&pickled, &unpickled))
      // Below protocol 2, Python's own way builds pybind11's base class, which aborts.
      .def("__reduce__", [](const py::object& self) {
        return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                              py::make_tuple(py::type::of(self)), self.attr("__getstate__")());
      });

  module.def("graph_from_edges", from_edges);
  module.def("complete_graph", Graph::complete);
  module.def("random_regular", random_regular, py::call_guard<Interruptible>());
  module.def("erdos_renyi", erdos_renyi, py::call_guard<Interruptible>());
  module.def("configuration_model", [](const Array<Node>& sequence, std::uint64_t seed) {
    return interruptibly([&, k = to_vector(sequence)] { return configuration_model(k, seed); });
  });
  module.def("random_degree_graph", [](std::uint64_t n, const Array<Node>& values,
                                       const Array<double>& weights, std::uint64_t seed) {
    return interruptibly([&, k = to_vector(values), w = to_vector(weights)] {
      return random_degree_graph(n, k, w, seed);
    });
  });
  module.def("check_graphical", [](const Array<Node>& k) { check_graphical(to_vector(k)); });
  module.def("is_sparse", is_sparse);
}

}  // namespace qvoter::bindings
