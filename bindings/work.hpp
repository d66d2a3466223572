#pragma once

#include <stdexcept>
#include <string_view>

#include "bindings.hpp"

namespace qvoter::bindings {

using HeldPopulation = const std::shared_ptr<Population>&;

/// Takes the work that `start()` makes to its end, from `saved` if that fits it. Several times a
/// second it calls `pause(save)`, where `save()` gives bytes that `saved` takes.
template <class Start>
auto carry_out(const Start& start, const py::bytes& saved, const py::object& pause) {
  const std::string_view bytes = saved;
  auto work = interruptibly([&] {
    try {
      auto resumed = start();
      if (!bytes.empty()) resumed->restore(bytes);
      return resumed;
    } catch (const std::invalid_argument&) {
      return start();  // From the beginning gives the same numbers; bad input throws again.
    }
  });
  const auto go_on_a_while = [&] {
    const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
    while (work->step()) {
      if (std::chrono::steady_clock::now() > end) return true;
    }
    return false;
  };
  while (interruptibly(go_on_a_while)) {
    if (pause.is_none()) continue;
    pause(py::cpp_function([&] { return py::bytes(interruptibly([&] { return work->save(); })); }));
  }
  return work;
}

/// `setting` is a p for a rule of two responses, and the number of a variant for a table.
inline Run run_of(const Rule& rule, double setting, double x0, bool from_hubs) {
  if (!rule.table()) return {setting, x0, from_hubs};
  const bool exists = setting >= 0 && setting < static_cast<double>(rule.variants());
  return {0, x0, from_hubs, exists ? static_cast<std::size_t>(setting) : rule.variants()};
}

}  // namespace qvoter::bindings
