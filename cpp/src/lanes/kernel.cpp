// Compiled once for each instruction set. It calls no inline function of the standard library,
// whose one linked copy could be this build's and run on a processor that lacks the instructions.
#include "lanes/kernel.hpp"

#include "lanes/bits.hpp"
#include "random.hpp"

namespace qvoter::lanes {
namespace QVOTER_BUILD {
namespace {

/// Panels up to this size get an unrolled adder of their own.
constexpr std::size_t kMaxUnrolled = 16;

Bits select(const Selector& selector, const Bits& noisy, const Bits& coin) {
  const auto c = [&](int i) { return Bits::spread(selector.c[i]); };
  return c(0) ^ (c(1) & noisy) ^ (coin & (c(2) ^ (c(3) & noisy)));
}

template <std::size_t Max>
Bits at_least(const Number<Max>& number, const Threshold& threshold) {
  Bits result = number.planes[0] | Bits::spread(threshold.inverted[0]);
#pragma GCC unroll 16
  for (std::size_t plane = 1; plane < Number<Max>::kPlanes; ++plane) {
    const Bits inverted = Bits::spread(threshold.inverted[plane]);
    result = (result & (number.planes[plane] | inverted)) | (number.planes[plane] & inverted);
  }
  return result;
}

void prefetch_ahead(const std::uint64_t* state, const Step* step, std::size_t q) {
  __builtin_prefetch(step[kLookAhead].panel);
  __builtin_prefetch(step[kLookAhead].panel + q - 1);
  const Step& soon = step[kLookAhead / 4];
  __builtin_prefetch(state + soon.node * Bits::kWords);
#pragma GCC unroll 16
  for (std::size_t i = 0; i < q; ++i) __builtin_prefetch(state + soon.panel[i] * Bits::kWords);
}

/// Q is the panel's size, or an upper bound on it past kMaxUnrolled.
template <std::size_t Q>
[[gnu::flatten, gnu::noinline]] void update_panels(std::uint64_t* state, const Program& shared,
                                                   const Step* steps, std::size_t count,
                                                   std::uint64_t* coins, bool prefetch) {
  const Program program = shared;
  const std::size_t q = Q <= kMaxUnrolled ? Q : program.q;
  Bits s0 = Bits::load(coins), s1 = Bits::load(coins + kWords);
  Bits s2 = Bits::load(coins + 2 * kWords), s3 = Bits::load(coins + 3 * kWords);
  for (const Step* step = steps; step != steps + count; ++step) {
    if (prefetch) prefetch_ahead(state, step, q);
    std::uint64_t* const own_words = state + step->node * Bits::kWords;
    const Bits own = Bits::load(own_words);
    const Node* const panel = step->panel;
    const auto opposes = [&](std::size_t i) {
      return own ^ Bits::load(state + panel[i] * Bits::kWords);
    };
    Number<Q> opposed;
    if constexpr (Q <= kMaxUnrolled) {
      opposed = count_set<Q>(opposes, 0);
    } else {
      opposed = count_any<Q>(opposes, 0, q);
    }
    const Bits noisy = Bits::load(program.noise_masks + step->noise_mask * kWords);
    const Bits coin = xoshiro_step(s0, s1, s2, s3);
    const Circuit circuit = program.circuits[step->circuit];
    Bits next = own ^ select(program.selectors[circuit.selector], noisy, coin);
    const Term* const terms = program.terms + circuit.first_term;
    for (const Term* term = terms; term != terms + circuit.term_count; ++term) {
      next = next ^ (at_least(opposed, program.thresholds[term->threshold]) &
                     select(program.selectors[term->selector], noisy, coin));
    }
    next.store(own_words);
  }
  s0.store(coins), s1.store(coins + kWords);
  s2.store(coins + 2 * kWords), s3.store(coins + 3 * kWords);
}

template <std::size_t Q>
void update(std::uint64_t* state, const Program& program, const Step* steps, std::size_t count,
            std::uint64_t* coins, bool prefetch) {
  if constexpr (Q > kMaxUnrolled) {
    constexpr std::size_t kMedium = 63;
    const auto chosen = program.q <= kMedium ? update_panels<kMedium> : update_panels<kMaxPanel>;
    chosen(state, program, steps, count, coins, prefetch);
  } else if (program.q == Q) {
    update_panels<Q>(state, program, steps, count, coins, prefetch);
  } else {
    update<Q + 1>(state, program, steps, count, coins, prefetch);
  }
}

template <class Input>
[[gnu::flatten]] void add_to_tally(const Input& input, std::size_t count, Tally& tally) {
  constexpr std::size_t kChunk = 255;
  Number<(std::uint64_t{1} << Tally::kPlanes) - 1> total;
  for (std::size_t i = 0; i < Tally::kPlanes; ++i) total.planes[i] = Bits::load(tally.planes[i]);
  for (std::size_t first = 0; first < count; first += kChunk) {
    add(total, count_any<kChunk>(input, first, count - first < kChunk ? count - first : kChunk));
  }
  for (std::size_t i = 0; i < Tally::kPlanes; ++i) total.planes[i].store(tally.planes[i]);
}

void count_up(const std::uint64_t* state, std::size_t node_count, Tally& up) {
  add_to_tally([=](std::size_t i) { return Bits::load(state + i * Bits::kWords); }, node_count, up);
}

void count_links(const std::uint64_t* state, const Node* first_ends, const Node* second_ends,
                 std::size_t link_count, Tally& active, Tally* both_up) {
  const auto at = [=](Node node) { return Bits::load(state + node * Bits::kWords); };
  add_to_tally([=](std::size_t i) { return at(first_ends[i]) ^ at(second_ends[i]); }, link_count,
               active);
  if (both_up == nullptr) return;
  add_to_tally([=](std::size_t i) { return at(first_ends[i]) & at(second_ends[i]); }, link_count,
               *both_up);
}

}  // namespace
}  // namespace QVOTER_BUILD

const Kernel QVOTER_KERNEL{QVOTER_WORDS, QVOTER_BUILD::update<1>, QVOTER_BUILD::count_up,
                           QVOTER_BUILD::count_links};

}  // namespace qvoter::lanes
