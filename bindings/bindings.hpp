#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <memory>
#include <utility>
#include <vector>

#include "qvoter/qvoter.hpp"

namespace qvoter::bindings {

namespace py = pybind11;

void bind_control(py::module_& module);
void bind_graphs(py::module_& module);
void bind_rare_states(py::module_& module);
void bind_simulation(py::module_& module);

/// Releases the GIL, and lets Ctrl-C or the thread's Control stop the work.
class Interruptible final : public Monitor {
 public:
  void poll() override;
  void progress(double fraction) override;

 private:
  py::gil_scoped_release release_;
  std::chrono::steady_clock::time_point last_look_ = std::chrono::steady_clock::now();
};

template <class Work>
auto interruptibly(const Work& work) {
  const Interruptible interruptible;
  return work();
}

/// Objects are passed by their holder: pybind11 then refuses one that was never constructed.
template <class T>
T& held(const std::shared_ptr<T>& holder) {
  if (!holder) throw py::type_error("expected an object, not None");
  return *holder;
}

using HeldGraph = const std::shared_ptr<Graph>&;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

/// A copy, because Python may change the array once the GIL is released.
template <class T>
std::vector<T> to_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

/// An array that takes over the vector's memory.
template <class T>
Array<T> to_array(std::vector<T> values, py::array::ShapeContainer shape) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  return Array<T>(std::move(shape), owned.release()->data(), owner);
}

}  // namespace qvoter::bindings
