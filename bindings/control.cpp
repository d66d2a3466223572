#include <atomic>
#include <stdexcept>

#include "bindings.hpp"

namespace qvoter::bindings {
namespace {

/// Lets one thread watch and cancel the work of another.
struct Control {
  std::atomic<bool> cancelled{false};
  std::atomic<double> progress{0};
};

struct Cancelled : std::runtime_error {
  Cancelled() : std::runtime_error("the work was cancelled") {}
};

thread_local std::shared_ptr<Control> attached;

}  // namespace

void Interruptible::poll() {
  if (attached) {
    if (attached->cancelled) throw Cancelled();
    return;
  }
  const auto now = std::chrono::steady_clock::now();
  if (now - last_look_ < std::chrono::milliseconds(100)) return;
  last_look_ = now;
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void Interruptible::progress(double fraction) {
  if (attached) attached->progress = fraction;
}

void bind_control(py::module_& module) {
  py::register_local_exception<Cancelled>(module, "Cancelled");
  using Self = const std::shared_ptr<Control>&;
  py::class_<Control, std::shared_ptr<Control>>(module, "Control")
      .def(py::init<>())
      .def("__reduce__", [](Self) { throw py::type_error("a Control cannot be pickled"); })
      .def("cancel", [](Self self) { held(self).cancelled = true; })
      .def_property_readonly("progress", [](Self self) { return held(self).progress.load(); })
      .def("__enter__", [](Self self) { attached = self; })
      .def("__exit__", [](Self, const py::args&) { attached.reset(); });
}

}  // namespace qvoter::bindings
