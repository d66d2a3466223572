#pragma once

#include <memory>

#include "engines/chain.hpp"
#include "lanes/kernel.hpp"

namespace qvoter::lanes {

/// The most update attempts that are planned at once.
inline constexpr std::size_t kBatch = 256;
/// So many batches can be planned ahead, each in a slot of its own.
inline constexpr std::size_t kSlots = 8;

/// Plans update attempts, which all lanes share, and has a kernel make them. A plan does not
/// depend on the state, so one thread may `plan` while another `apply`s an earlier slot.
class Updater {
 public:
  virtual ~Updater() = default;
  /// For each node in a unit of time.
  [[nodiscard]] virtual double attempt_rate() const = 0;
  virtual void plan(std::size_t slot, std::size_t count) = 0;
  virtual void apply(std::size_t slot, std::uint64_t* state) = 0;
  /// As `Chain::steer`.
  virtual void steer(const double* settings) = 0;
  virtual void transfer(Archive& archive) = 0;
};

/// An Updater that can tell what it did.
class TracingUpdater : public Updater {
 public:
  /// From now on, `last_flips` is kept.
  virtual void trace() = 0;
  /// For each lane, the last attempt of the slot just applied that flipped it, or else -1.
  virtual void last_flips(std::size_t slot, int* attempts) const = 0;
};

/// For one rule of two responses.
std::unique_ptr<Updater> make_circuit_updater(const Setup& setup, const Kernel& kernel);
std::unique_ptr<TracingUpdater> make_table_updater(const Setup& setup, const Kernel& kernel);

/// [class, type, word]: the lanes in which the nodes of a class have a type.
std::vector<std::uint64_t> type_masks(const Setup& setup);

inline bool has_any_lane(const std::uint64_t* mask) {
  return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
}

/// Below this the state sits in cache, and prefetching it only costs.
inline bool has_large_state(const Graph& graph, const Kernel& kernel) {
  return graph.node_count() * kernel.words * sizeof(std::uint64_t) > 1 << 18;
}

}  // namespace qvoter::lanes
