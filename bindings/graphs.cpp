#include <pybind11/stl.h>

#include "bindings.hpp"

namespace qvoter::bindings {
namespace {

Graph from_edges(std::uint64_t node_count, const Array<Node>& edges, bool directed) {
  if (edges.ndim() != 2 || edges.shape(1) != 2) {
    throw std::invalid_argument("edges must have the shape (m, 2)");
  }
  const std::vector<Node> ends = to_vector(edges);
  const auto make = directed ? Graph::from_arcs : Graph::from_edges;
  return interruptibly([&] { return make(node_count, ends.data(), ends.size() / 2); });
}

Graph multiplex(const std::vector<std::shared_ptr<Graph>>& layers) {
  return interruptibly([&] { return Graph::multiplex({layers.begin(), layers.end()}); });
}

py::list layers(HeldGraph graph) {
  py::list found;
  for (std::size_t i = 0; i < held(graph).layer_count(); ++i) {
    // Python gets no way to change a layer, and keeps the whole graph alive with it.
    found.append(std::shared_ptr<Graph>(graph, const_cast<Graph*>(&graph->layer(i))));
  }
  return found;
}

Array<Node> edges(HeldGraph graph) {
  const auto count = static_cast<py::ssize_t>(held(graph).edge_count());
  return to_array(interruptibly([&] { return graph->edges(); }), {count, py::ssize_t{2}});
}

Array<Node> degrees(const Graph& graph) {
  std::vector<Node> values(graph.node_count());
  for (Node node = 0; node < values.size(); ++node) values[node] = graph.degree(node);
  return to_array(std::move(values), {graph.node_count()});
}

py::tuple pickled(HeldGraph graph) {
  const Node n = held(graph).node_count();
  if (graph->layer_count() > 1) return py::make_tuple(layers(graph));
  const py::object links = graph->is_complete() ? py::object(py::none()) : edges(graph);
  return py::make_tuple(n, links, graph->is_directed());
}

Graph unpickled(const py::tuple& state) {
  if (state.size() == 1) return multiplex(state[0].cast<std::vector<std::shared_ptr<Graph>>>());
  const auto n = state[0].cast<std::uint64_t>();
  if (state[1].is_none()) return Graph::complete(n);
  return from_edges(n, state[1].cast<Array<Node>>(), state.size() > 2 && state[2].cast<bool>());
}

}  // namespace

void bind_graphs(py::module_& module) {
  py::class_<Graph, std::shared_ptr<Graph>>(module, "Graph")
      .def_property_readonly("node_count", [](HeldGraph g) { return held(g).node_count(); })
      .def_property_readonly("edge_count", [](HeldGraph g) { return held(g).edge_count(); })
      .def_property_readonly("is_complete", [](HeldGraph g) { return held(g).is_complete(); })
      .def("edges", edges)
      .def_property_readonly("is_directed", [](HeldGraph g) { return held(g).is_directed(); })
      .def("layers", layers)
      .def("degrees", [](HeldGraph g) { return degrees(held(g)); })
      .def("listener_counts", [](HeldGraph g) { return degrees(held(g).audience()); })
      .def(py::pickle(&pickled, &unpickled))
      // Below protocol 2, Python's own way builds pybind11's base class, which aborts.
      .def("__reduce__", [](const py::object& self) {
        return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                              py::make_tuple(py::type::of(self)), self.attr("__getstate__")());
      });

  module.def("graph_from_edges", from_edges, py::arg("n"), py::arg("edges"),
             py::arg("directed") = false);
  module.def("multiplex", multiplex);
  module.attr("MAX_LAYERS") = kMaxLayers;
  module.def("complete_graph", Graph::complete);
  module.def("random_regular", random_regular, py::call_guard<Interruptible>());
  module.def("erdos_renyi", erdos_renyi, py::call_guard<Interruptible>());
  module.def("barabasi_albert", barabasi_albert, py::call_guard<Interruptible>());
  module.def("watts_strogatz", watts_strogatz, py::call_guard<Interruptible>());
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
