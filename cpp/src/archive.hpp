#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "require.hpp"

namespace qvoter {

/// Copies a run's changing state to bytes or back. One list of fields serves both directions, so
/// that they cannot fall out of step.
class Archive {
 public:
  Archive() = default;
  explicit Archive(std::string_view saved) : is_loading_(true), unread_(saved) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (transfer(fields), ...);
  }

  /// For what does not change, and must be the same on loading.
  void expect(std::uint64_t value) {
    std::uint64_t found = value;
    transfer(found);
    require(found == value, "the saved state is of another run");
  }

  [[nodiscard]] bool is_used_up() const { return unread_.empty(); }
  std::string bytes() && { return std::move(written_); }

 private:
  template <class T>
  void transfer(T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    copy(&value, sizeof value);
  }

  template <class T, class Allocator>
  void transfer(std::vector<T, Allocator>& values) {
    std::uint64_t size = values.size();
    transfer(size);
    require(!is_loading_ || size <= unread_.size(), "the saved state is cut short");
    values.resize(size);
    if constexpr (std::is_trivially_copyable_v<T>) {
      copy(values.data(), size * sizeof(T));
    } else {
      for (T& value : values) transfer(value);
    }
  }

  void copy(void* data, std::size_t size) {
    if (size == 0) return;
    if (!is_loading_) {
      written_.append(static_cast<const char*>(data), size);
      return;
    }
    require(size <= unread_.size(), "the saved state is cut short");
    std::memcpy(data, unread_.data(), size);
    unread_.remove_prefix(size);
  }

  bool is_loading_ = false;
  std::string_view unread_;
  std::string written_;
};

}  // namespace qvoter
