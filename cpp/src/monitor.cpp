#include "qvoter/monitor.hpp"

namespace qvoter {
namespace {

thread_local Monitor* current = nullptr;

}  // namespace

Monitor::Monitor() : outer_(current) { current = this; }
Monitor::~Monitor() { current = outer_; }

void detail::poll() {
  if (current != nullptr) current->poll();
}

void detail::report_progress(double fraction) {
  if (current == nullptr) return;
  current->progress(fraction);
  current->poll();
}

}  // namespace qvoter
