// Compiled once for each instruction set. It calls no inline function of the standard library,
// whose one linked copy could be this build's and run on a processor that lacks the instructions.
#include "lanes/kernel.hpp"

#include "lanes/bits.hpp"
#include "random.hpp"

namespace qvoter::lanes {
namespace QVOTER_BUILD {
namespace {

/// A Selector or a Threshold with each word spread over all lanes.
template <std::size_t Size>
struct Masks {
  explicit Masks(const std::uint64_t* words) {
#pragma GCC unroll 16
    for (std::size_t i = 0; i < Size; ++i) of[i] = spread(words[i]);
  }
  Bits of[Size];
};

Bits either(const Bits& if_clear, const Bits& if_set, const Bits& which) {
  return if_clear ^ ((if_clear ^ if_set) & which);
}

Bits select(const Masks<4>& c, const Bits& noisy, const Bits& coin) {
  return c.of[0] ^ (c.of[1] & noisy) ^ (coin & (c.of[2] ^ (c.of[3] & noisy)));
}

// The inputs of the adders are named types. A lambda would be a new type in every function, and
// each would have all its smaller adders compiled again.

/// The opinions of the members of a sample.
template <class Index>
struct Sample {
  const std::uint64_t* state;
  const Index* members;

  Bits operator()(std::size_t i) const { return load(state + members[i] * kNodeWords); }
};

/// Whether each member of a panel opposes the node that asks.
template <class Index>
struct Opposes {
  Sample<Index> panel;
  Bits own;

  Bits operator()(std::size_t i) const { return own ^ panel(i); }
};

template <std::size_t Max>
Bits at_least(const Number<Max>& number, const Masks<Number<Max>::kPlanes>& inverted) {
  Bits result = number.planes[0] | inverted.of[0];
#pragma GCC unroll 16
  for (std::size_t i = 1; i < Number<Max>::kPlanes; ++i) {
    result = (result & (number.planes[i] | inverted.of[i])) | (number.planes[i] & inverted.of[i]);
  }
  return result;
}

/// Looks up each step's circuit.
template <std::size_t Q>
class AnyCircuit {
 public:
  explicit AnyCircuit(const Program& program) : program_(program) {}

  Bits flips(const Step& step, const Number<Q>& opposed, const Bits& noisy,
             const Bits& coin) const {
    const Circuit circuit = program_.circuits[step.circuit];
    Bits result = select(Masks<4>(program_.selectors[circuit.selector].c), noisy, coin);
    const Term* const terms = program_.terms + circuit.first_term;
    for (const Term* term = terms; term != terms + circuit.term_count; ++term) {
      const Masks<Number<Q>::kPlanes> threshold(program_.thresholds[term->threshold].inverted);
      const Masks<4> selector(program_.selectors[term->selector].c);
      result = result ^ (at_least(opposed, threshold) & select(selector, noisy, coin));
    }
    return result;
  }

 private:
  Program program_;
};

/// The same function where every step has one circuit of one term, looked up before the loop.
template <std::size_t Q>
class OneCircuit {
 public:
  explicit OneCircuit(const Program& program)
      : base_(program.selectors[program.circuits->selector].c),
        selector_(program.selectors[program.terms->selector].c),
        threshold_(program.thresholds[program.terms->threshold].inverted) {}

  Bits flips(const Step& /*step*/, const Number<Q>& opposed, const Bits& noisy,
             const Bits& coin) const {
    return select(base_, noisy, coin) ^
           (at_least(opposed, threshold_) & select(selector_, noisy, coin));
  }

 private:
  Masks<4> base_;
  Masks<4> selector_;
  Masks<Number<Q>::kPlanes> threshold_;
};

/// The paper's rule: the coin under noise, and else the threshold.
template <std::size_t Q>
class Independence {
 public:
  explicit Independence(const Program& program)
      : threshold_(program.thresholds[program.terms->threshold].inverted) {}

  Bits flips(const Step& /*step*/, const Number<Q>& opposed, const Bits& noisy,
             const Bits& coin) const {
    return (at_least(opposed, threshold_) | noisy) ^ (coin & noisy);
  }

 private:
  Masks<Number<Q>::kPlanes> threshold_;
};

template <class Index>
[[gnu::always_inline]] inline void prefetch_ahead(const std::uint64_t* state, const Step* step,
                                                  std::size_t q) {
  const Step& soon = step[kLookAhead / 4];
  __builtin_prefetch(state + soon.node * kNodeWords);
#pragma GCC unroll 16
  for (std::size_t i = 0; i < q; ++i)
    __builtin_prefetch(state + static_cast<const Index*>(soon.panel)[i] * kNodeWords);
}

/// Q is the panel's size, or an upper bound on it past kMaxUnrolled.
template <std::size_t Q, class Circuits = AnyCircuit<Q>, class Index = Node>
[[gnu::flatten, gnu::noinline]] void update_panels(std::uint64_t* state, const Program& program,
                                                   const Step* steps, std::size_t count,
                                                   std::uint64_t* coins, bool prefetch) {
  const Circuits circuits(program);
  const std::uint64_t* const noise_masks = program.noise_masks;
  const std::size_t q = Q <= kMaxUnrolled ? Q : program.q;
  Bits s0 = load(coins), s1 = load(coins + kWords);
  Bits s2 = load(coins + 2 * kWords), s3 = load(coins + 3 * kWords);
  for (const Step* step = steps; step != steps + count; ++step) {
    __builtin_prefetch(step[kLookAhead].panel);
    __builtin_prefetch(static_cast<const Index*>(step[kLookAhead].panel) + q - 1);
    if (prefetch) prefetch_ahead<Index>(state, step, q);
    std::uint64_t* const own_words = state + step->node * kNodeWords;
    const Bits own = load(own_words);
    const Opposes<Index> opposes{{state, static_cast<const Index*>(step->panel)}, own};
    Number<Q> opposed;
    if constexpr (Q <= kMaxUnrolled) {
      opposed = count_set<Q>(opposes, 0);
    } else {
      opposed = count_any<Q>(opposes, 0, q);
    }
    const Bits noisy = load(noise_masks + step->mask * kWords);
    const Bits coin = xoshiro_step(s0, s1, s2, s3);
    store(own_words, own ^ circuits.flips(*step, opposed, noisy, coin));
  }
  store(coins, s0), store(coins + kWords, s1);
  store(coins + 2 * kWords, s2), store(coins + 3 * kWords, s3);
}

template <std::size_t Q>
void update(std::uint64_t* state, const Program& program, const Step* steps, std::size_t count,
            std::uint64_t* coins, bool prefetch) {
  if constexpr (Q > kMaxUnrolled) {
    constexpr std::size_t kMedium = 63;
    const auto chosen = program.q <= kMedium ? update_panels<kMedium> : update_panels<kMaxPanel>;
    chosen(state, program, steps, count, coins, prefetch);
  } else if (program.q == Q) {
    const auto chosen = program.has_short_nodes ? update_panels<Q, Independence<Q>, ShortNode>
                        : program.has_one_term  ? update_panels<Q, OneCircuit<Q>>
                                                : update_panels<Q>;
    chosen(state, program, steps, count, coins, prefetch);
  } else {
    update<Q + 1>(state, program, steps, count, coins, prefetch);
  }
}

template <std::size_t Max>
void count_sample(const std::uint64_t* state, const Node* sample, std::size_t size, Bits* planes) {
  const Number<Max> up = count_any<Max>(Sample<Node>{state, sample}, 0, size);
#pragma GCC unroll 32
  for (std::size_t i = 0; i < Number<Max>::kPlanes; ++i) planes[i] = up.planes[i];
}

[[gnu::always_inline]] inline void prefetch_ahead(const std::uint64_t* state, const TableStep& soon,
                                                  const Forest& forest) {
  __builtin_prefetch(state + soon.node * kNodeWords);
  for (std::size_t layer = 0; layer < forest.layers; ++layer) {
    for (std::size_t i = 0; i < forest.trees[soon.tree].sample_sizes[layer]; ++i) {
      __builtin_prefetch(state + soon.samples[layer][i] * kNodeWords);
    }
  }
}

/// leaf(First + number), for a number below Count; or the polynomial with those coefficients.
template <bool IsPolynomial, std::size_t First, std::size_t Count, class Leaf>
[[gnu::always_inline]] inline Bits by_number(const Bits* planes, const Leaf& leaf) {
  if constexpr (Count == 1) {
    return leaf(First);
  } else {
    constexpr std::size_t kPlane = bit_width(Count - 1) - 1, kHalf = std::size_t{1} << kPlane;
    const Bits lower = by_number<IsPolynomial, First, kHalf>(planes, leaf);
    const Bits upper = by_number<IsPolynomial, First + kHalf, Count - kHalf>(planes, leaf);
    return IsPolynomial ? lower ^ (upper & planes[kPlane]) : either(lower, upper, planes[kPlane]);
  }
}

template <std::size_t Size>
[[gnu::always_inline]] inline Number<Size> count_up_in(const std::uint64_t* state,
                                                       const Node* sample) {
  return count_set<Size>(Sample<Node>{state, sample}, 0);
}

/// Left for `update_steps` to inline: with always_inline each Size would compile all larger ones.
template <std::size_t Size = 0>
Bits small_sample_flips(const std::uint64_t* state, const Node* sample, std::size_t size,
                        const Bits& own, const std::uint64_t* digits, const std::uint32_t* leaves) {
  if constexpr (Size < kMaxSmallSample) {
    if (size != Size) return small_sample_flips<Size + 1>(state, sample, size, own, digits, leaves);
  }
  const auto leaf = [&](std::size_t up) {
    return either(load(digits + leaves[up]), load(digits + leaves[Size + 1 + up]), own);
  };
  return by_number<false, 0, Size + 1>(count_up_in<Size>(state, sample).planes, leaf);
}

[[gnu::flatten, gnu::noinline]] Bits tree_flips(const std::uint64_t* state, const TableStep& step,
                                                const Bits& own, const Forest& forest) {
  constexpr std::size_t kTiny = 3, kSmall = 15, kMedium = 255, kLarge = (1 << kPlanesInLayer) - 1;
  const Tree& tree = forest.trees[step.tree];
  Bits planes[kOwnPlane + 1];
  planes[kOwnPlane] = own;
  for (std::size_t layer = 0; layer < forest.layers; ++layer) {
    const Node size = tree.sample_sizes[layer];
    Bits* const digits = planes + layer * kPlanesInLayer;
    if (size <= kTiny) {
      count_sample<kTiny>(state, step.samples[layer], size, digits);
    } else if (size <= kSmall) {
      count_sample<kSmall>(state, step.samples[layer], size, digits);
    } else if (size <= kMedium) {
      count_sample<kMedium>(state, step.samples[layer], size, digits);
    } else {
      count_sample<kLarge>(state, step.samples[layer], size, digits);
    }
  }
  std::uint64_t* const scratch = forest.scratch;
  const std::uint64_t* const sources[2] = {forest.digits + step.mask * forest.mask_words, scratch};
  const auto value = [&](Operand operand) {
    return load(sources[operand & 1] + operand / 2 * kWords);
  };
  const Choice* const choices = forest.choices + tree.first_choice;
  for (std::size_t i = 0, count = tree.choice_count; i < count; ++i) {
    const Choice choice = choices[i];
    store(scratch + i * kWords,
          either(value(choice.if_clear), value(choice.if_set), planes[choice.plane]));
  }
  return value(tree.root);
}

/// `flips(forest, step, own, digits)` gives the lanes that would flip.
template <class Flips>
[[gnu::flatten, gnu::noinline]] void update_steps(std::uint64_t* state, const Forest& shared,
                                                  const TableStep* steps, std::size_t count,
                                                  bool prefetch, Flips flips) {
  const Forest forest = shared;
  for (const TableStep* step = steps; step != steps + count; ++step) {
    __builtin_prefetch(step[kLookAhead].samples[0]), __builtin_prefetch(step[kLookAhead].row_end);
    if (prefetch && step + kLookAhead / 4 < steps + count) {
      prefetch_ahead(state, step[kLookAhead / 4], forest);
    }
    std::uint64_t* const own_words = state + step->node * kNodeWords;
    const Bits own = load(own_words);
    const Bits made = flips(forest.trees[step->tree], *step, own,
                            forest.digits + step->mask * forest.mask_words) &
                      load(forest.type_masks + step->lanes * kWords);
    store(own_words, own ^ made);
    if (forest.trace) store(forest.trace + (step - steps) * kWords, made);
  }
}

template <std::size_t Size>
void update_by_table(std::uint64_t* state, const Forest& forest, const TableStep* steps,
                     std::size_t count, bool prefetch) {
  if constexpr (Size > kMaxSmallSample) {
    const auto flips = [&, leaves = forest.leaves, is_flat = forest.layers == 1](
                           const Tree& tree, const TableStep& step, const Bits& own,
                           const std::uint64_t* digits) {
      if (!is_flat || tree.sample_sizes[0] > kMaxSmallSample)
        return tree_flips(state, step, own, forest);
      return small_sample_flips(state, step.samples[0], tree.sample_sizes[0], own, digits,
                                leaves + tree.first_leaf);
    };
    update_steps(state, forest, steps, count, prefetch, flips);
  } else if (forest.common_size == Size) {
    const auto flips = [=](const Tree& tree, const TableStep& step, const Bits& own,
                           const std::uint64_t* digits) {
      const std::uint64_t* const terms = digits + tree.first_leaf * kWords;
      return by_number<true, 0, Size + 1>(
          count_up_in<Size>(state, step.samples[0]).planes, [&](std::size_t up) {
            return load(terms + 2 * up * kWords) ^ (own & load(terms + (2 * up + 1) * kWords));
          });
    };
    update_steps(state, forest, steps, count, prefetch, flips);
  } else {
    update_by_table<Size + 1>(state, forest, steps, count, prefetch);
  }
}

template <std::size_t Own>
[[gnu::flatten, gnu::noinline]] void draw_digits(const std::uint64_t* digits, const Draw* draws,
                                                 std::size_t count, std::uint64_t* coins,
                                                 std::uint64_t* out) {
  Bits s0 = load(coins), s1 = load(coins + kWords);
  Bits s2 = load(coins + 2 * kWords), s3 = load(coins + 3 * kWords);
  for (const Draw* each = draws; each != draws + count; ++each) {
    // Each lane takes the digit of its first head, and is `left` if it has none.
    Bits takes[Own];
    Bits left = spread(~std::uint64_t{0});
#pragma GCC unroll 16
    for (std::size_t i = 0; i < Own; ++i) {
      takes[i] = left & xoshiro_step(s0, s1, s2, s3);
      left = left ^ takes[i];
    }
    const Draw request = *each;
    for (std::size_t c = 0; c < request.column_count; ++c, out += kWords) {
      const std::uint64_t* const column = digits + request.columns[c] * kChanceDigits * kWords;
      Bits found = left & load(column + request.shared_digit * kWords);
#pragma GCC unroll 16
      for (std::size_t i = 0; i < Own; ++i) found = found | (takes[i] & load(column + i * kWords));
      store(out, found);
    }
  }
  store(coins, s0), store(coins + kWords, s1);
  store(coins + 2 * kWords, s2), store(coins + 3 * kWords, s3);
}

template <std::size_t Own>
void draw(const std::uint64_t* digits, std::size_t own_digits, const Draw* draws, std::size_t count,
          std::uint64_t* coins, std::uint64_t* out) {
  if constexpr (Own < kMaxOwnDigits) {
    if (own_digits != Own) return draw<Own + 1>(digits, own_digits, draws, count, coins, out);
  }
  draw_digits<Own>(digits, draws, count, coins, out);
}

template <class Input>
[[gnu::flatten]] void add_to_tally(const Input& input, std::size_t count, Tally& tally) {
  constexpr std::size_t kChunk = 255;
  Number<(std::uint64_t{1} << Tally::kPlanes) - 1> total;
  for (std::size_t i = 0; i < Tally::kPlanes; ++i) total.planes[i] = load(tally.planes[i]);
  for (std::size_t first = 0; first < count; first += kChunk) {
    add(total, count_any<kChunk>(input, first, count - first < kChunk ? count - first : kChunk));
  }
  for (std::size_t i = 0; i < Tally::kPlanes; ++i) store(tally.planes[i], total.planes[i]);
}

void count_up(const std::uint64_t* state, std::size_t node_count, Tally& up) {
  add_to_tally([=](std::size_t i) { return load(state + i * kNodeWords); }, node_count, up);
}

void count_some_up(const std::uint64_t* state, const Node* nodes, std::size_t node_count,
                   const Node* classes, const std::uint64_t* masks, std::size_t stride, Tally& up) {
  const auto at = [=](std::size_t i) {
    const Bits opinions = load(state + nodes[i] * kNodeWords);
    return classes ? opinions & load(masks + classes[nodes[i]] * stride) : opinions;
  };
  add_to_tally(at, node_count, up);
}

void count_links(const std::uint64_t* state, const Node* first_ends, const Node* second_ends,
                 std::size_t link_count, Tally& active, Tally* both_up) {
  const auto at = [=](Node node) { return load(state + node * kNodeWords); };
  add_to_tally([=](std::size_t i) { return at(first_ends[i]) ^ at(second_ends[i]); }, link_count,
               active);
  if (both_up == nullptr) return;
  add_to_tally([=](std::size_t i) { return at(first_ends[i]) & at(second_ends[i]); }, link_count,
               *both_up);
}

}  // namespace
}  // namespace QVOTER_BUILD

const Kernel QVOTER_KERNEL{QVOTER_WORDS,
                           QVOTER_BUILD::update<1>,
                           QVOTER_BUILD::update_by_table<1>,
                           QVOTER_BUILD::draw<1>,
                           QVOTER_BUILD::count_up,
                           QVOTER_BUILD::count_some_up,
                           QVOTER_BUILD::count_links};

}  // namespace qvoter::lanes
