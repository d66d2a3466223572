#pragma once

#include <cstddef>
#include <cstdint>

namespace qvoter {

using Node = std::uint32_t;

inline constexpr std::uint64_t kMaxNodes = 1'000'000'000;
inline constexpr std::uint64_t kMaxEdges = 2'000'000'000;
inline constexpr std::size_t kMaxLayers = 3;
inline constexpr Node kMaxPanel = 1000;
/// The most runs in one call of `simulate`, on every instruction set.
inline constexpr std::size_t kLanes = 256;

}  // namespace qvoter
