#pragma once

#include <cstdint>

namespace qvoter {

/// While an instance lives, the library's long loops on its thread call it many times a second.
/// Throw from `poll` to cancel the work.
class Monitor {
 public:
  Monitor();
  virtual ~Monitor();
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

  virtual void poll() = 0;
  /// The fraction of the current simulation that is done.
  virtual void progress(double fraction) = 0;

 private:
  Monitor* outer_;
};

namespace detail {

void poll();
void report_progress(double fraction);

/// For loops whose iterations are too cheap to poll in each.
inline void poll_at(std::uint64_t iteration) {
  if ((iteration & 0xFFF) == 0xFFF) poll();
}

}  // namespace detail
}  // namespace qvoter
