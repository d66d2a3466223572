#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "qvoter/graph.hpp"

// Stored studies on the growth models hold graphs that networkx drew for a seed. These two classes
// behave as the parts of Python that decided them, so that every seed keeps its graph.
namespace qvoter {

/// The draws of Python's random.Random(seed).
class PythonRandom {
 public:
  explicit PythonRandom(std::uint64_t seed) {
    Key key{seed};
    twister_.seed(key);
  }

  double uniform() {
    const auto high = static_cast<double>(twister_() >> 5);
    return (high * 0x1p26 + static_cast<double>(twister_() >> 6)) * 0x1p-53;
  }

  std::uint32_t below(std::uint32_t bound) {
    while (true) {
      const auto draw = static_cast<std::uint32_t>(twister_()) >> __builtin_clz(bound);
      if (draw < bound) return draw;
    }
  }

 private:
  /// The Mersenne Twister's seeding from a list of words, as a seed sequence.
  struct Key {
    using result_type = std::uint32_t;
    std::uint64_t seed;

    template <class Words>
    void generate(Words first, Words last) const {
      std::vector<std::uint32_t> state(last - first, 19650218);
      const auto size = static_cast<std::uint32_t>(state.size());
      const auto before = [&](std::uint32_t i) { return state[i - 1] ^ (state[i - 1] >> 30); };
      for (std::uint32_t i = 1; i < size; ++i) state[i] = 1812433253 * before(i) + i;
      for (std::uint32_t turn = 0, i = 1; turn < 2 * size - 1; ++turn) {
        const std::uint32_t word = seed >> 32 == 0 ? 0 : turn % 2;
        state[i] = turn < size ? (state[i] ^ (before(i) * 1664525)) +
                                     static_cast<std::uint32_t>(seed >> (32 * word)) + word
                               : (state[i] ^ (before(i) * 1566083941)) - i;
        if (++i == size) state[0] = state[size - 1], i = 1;
      }
      state[0] = 0x80000000;
      for (const std::uint32_t word : state) *first++ = word;
    }
  };

  std::mt19937 twister_;
};

/// A set of nodes that lists them in the order of a Python set of integers.
class PythonSet {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  void clear() { slots_.assign(kFirstSlots, kFree), size_ = 0; }

  void add(Node node) {
    Node& slot = find(node);
    if (slot == node) return;
    slot = node;
    if (5 * ++size_ < 3 * (slots_.size() - 1)) return;
    std::size_t wanted = kFirstSlots;
    while (wanted <= (size_ > 50'000 ? 2 : 4) * size_) wanted *= 2;
    moved_.assign(wanted, kFree), moved_.swap(slots_);
    for (const Node member : moved_) {
      if (member != kFree) find(member) = member;
    }
  }

  void append_to(detail::Buffer<Node>& list) const {
    for (const Node member : slots_) {
      if (member != kFree) list.push_back(member);
    }
  }

 private:
  static constexpr Node kFree = ~Node{0};
  static constexpr std::size_t kFirstSlots = 8, kNeighbouringProbes = 9;

  Node& find(Node node) {
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t i = node & mask, rest = node;; rest >>= 5, i = (5 * i + 1 + rest) & mask) {
      const std::size_t last = i + kNeighbouringProbes <= mask ? i + kNeighbouringProbes : i;
      for (std::size_t j = i; j <= last; ++j) {
        if (slots_[j] == kFree || slots_[j] == node) return slots_[j];
      }
    }
  }

  std::vector<Node> slots_ = std::vector<Node>(kFirstSlots, kFree);
  std::vector<Node> moved_;
  std::size_t size_ = 0;
};

}  // namespace qvoter
