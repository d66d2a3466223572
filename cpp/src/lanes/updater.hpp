#pragma once

#include <memory>

#include "engines/chain.hpp"
#include "lanes/kernel.hpp"

namespace qvoter::lanes {

/// The most update attempts that are planned at once.
inline constexpr std::size_t kBatch = 256;

/// Plans update attempts, which all lanes share, and has a kernel make them.
class Updater {
 public:
  virtual ~Updater() = default;
  /// For each node in a unit of time.
  [[nodiscard]] virtual double attempt_rate() const = 0;
  virtual void update(const Kernel& kernel, std::uint64_t* state, std::size_t count,
                      bool prefetch) = 0;
  virtual void transfer(Archive& archive) = 0;
};

/// For one rule of two responses.
std::unique_ptr<Updater> make_circuit_updater(const Setup& setup);
std::unique_ptr<Updater> make_table_updater(const Setup& setup);

/// [class, type, word]: the lanes in which the nodes of a class have a type.
std::vector<std::uint64_t> type_masks(const Setup& setup);

inline bool has_any_lane(const std::uint64_t* mask) {
  return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
}

}  // namespace qvoter::lanes
