#pragma once

#include <cstddef>
#include <vector>

namespace qvoter::detail {

inline constexpr std::size_t kHugePage = std::size_t{1} << 21;

void* allocate_pages(std::size_t bytes);
void free_pages(void* memory, std::size_t bytes) noexcept;

// Aligns to cache lines and asks for huge pages: random access to a large graph otherwise
// spends its time on address translation.
template <class T>
struct PageAllocator {
  using value_type = T;
  PageAllocator() = default;
  template <class Other>
  explicit PageAllocator(const PageAllocator<Other>& /*other*/) noexcept {}
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_pages(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) noexcept { free_pages(memory, count * sizeof(T)); }
  bool operator==(const PageAllocator& /*other*/) const { return true; }
  bool operator!=(const PageAllocator& /*other*/) const { return false; }
};

template <class T>
using Buffer = std::vector<T, PageAllocator<T>>;

/// For the few arrays of a hot loop. Past 128 kB they get a huge page to themselves, which spares
/// address translation and spreads them evenly over the cache.
template <class T>
Buffer<T> hot_buffer(std::size_t count) {
  Buffer<T> buffer;
  if (count * sizeof(T) >= kHugePage / 16) buffer.reserve(kHugePage / sizeof(T));
  buffer.resize(count);
  return buffer;
}

}  // namespace qvoter::detail
