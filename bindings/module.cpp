#include <stdexcept>

#include "bindings.hpp"

namespace {

namespace py = pybind11;

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
void translate_input_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const std::invalid_argument& error) {
    py::set_error(py::module_::import("qvoter.errors").attr("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "qvoter's compiled core. Private.";
  py::register_local_exception_translator(translate_input_error);
  qvoter::bindings::bind_control(module);
  qvoter::bindings::bind_graphs(module);
  qvoter::bindings::bind_simulation(module);
  qvoter::bindings::bind_rare_states(module);
}
