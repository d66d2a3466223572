#pragma once

#include <cstddef>
#include <cstdint>

#include "qvoter/limits.hpp"

// The boundary between the planning of updates, which is compiled once, and the vector code,
// which is compiled for each instruction set. Only plain data crosses it.
namespace qvoter::lanes {

inline constexpr std::size_t kWords = kLanes / 64;
/// Enough bits for a count of up to kMaxPanel.
inline constexpr std::size_t kPanelBits = 10;
/// A batch of steps is followed by this many valid ones, which are only prefetched.
inline constexpr std::size_t kLookAhead = 16;

/// On a small graph these keep twice as many rows in cache.
using ShortNode = std::uint16_t;
/// Panels up to this size get an unrolled adder of their own.
inline constexpr std::size_t kMaxUnrolled = 16;

/// One update, shared by all lanes.
struct Step {
  /// Of Node, or of ShortNode if the program says so.
  const void* panel;
  Node node;
  /// Which mask tells the lanes that follow noise in this step.
  std::uint16_t mask;
  /// Which Circuit decides the flip.
  std::uint16_t circuit;
};

/// The function c0 ^ (c1 & noisy) ^ (c2 & coin) ^ (c3 & noisy & coin), each c all ones or zero.
struct Selector {
  std::uint64_t c[4];
};

/// The bits of a threshold t, inverted and each spread over a word.
struct Threshold {
  std::uint64_t inverted[kPanelBits];
};

struct Term {
  std::uint16_t threshold;
  std::uint16_t selector;
};

/// flip = selector ^ the XOR over terms of (j >= threshold) & that term's selector.
struct Circuit {
  std::uint32_t first_term;
  std::uint16_t term_count;
  std::uint16_t selector;
};

struct Program {
  Node q;
  const Circuit* circuits;
  /// Whether all circuits are the same one, with a single term.
  bool has_one_term;
  /// Only for a threshold with independence, which has the fastest code, and an unrolled panel.
  bool has_short_nodes;
  const Term* terms;
  const Selector* selectors;
  const Threshold* thresholds;
  /// kWords words for each mask.
  const std::uint64_t* noise_masks;
};

/// Twice the number of a column of rates, or twice that of an earlier Choice of its tree plus one.
using Operand = std::uint32_t;
/// The planes of each layer's count of up neighbours, and after them that of a lane's own opinion.
inline constexpr std::size_t kPlanesInLayer = 30, kOwnPlane = kMaxLayers * kPlanesInLayer;

/// Up to this size a sample has unrolled code of its own, which chooses among all its rates.
inline constexpr std::size_t kMaxSmallSample = 12;

/// One update by a table, in the lanes in which its node has one type.
struct TableStep {
  const Node* samples[kMaxLayers];
  /// Only to prefetch: the end of a whole row, or a second layer's sample.
  const Node* row_end;
  Node node;
  std::uint32_t tree;
  /// Which of the type masks tells those lanes.
  std::uint32_t lanes;
  /// Which digit of the rates counts.
  std::uint32_t mask;
};

struct Choice {
  Operand if_clear;
  Operand if_set;
  std::uint32_t plane;
};

struct Tree {
  std::uint32_t first_choice;
  std::uint32_t choice_count;
  Node sample_sizes[kMaxLayers];
  Operand root;
  /// With one layer and a sample of at most kMaxSmallSample: where its columns are in `leaves`,
  /// or its coefficients in a mask's digits.
  std::uint32_t first_leaf;
};

struct Forest {
  std::size_t layers;
  const Tree* trees;
  const Choice* choices;
  /// For each small tree, [own, up]: where in a mask's digits the column begins.
  const std::uint32_t* leaves;
  /// If not 0, every step has a small sample of this size, and the digits hold its tree as a
  /// polynomial in the bits of 2 up + own, over XOR and AND. That has the fastest code.
  std::size_t common_size;
  /// [mask, column, word], with `mask_words` words for each mask.
  const std::uint64_t* digits;
  std::size_t mask_words;
  const std::uint64_t* type_masks;
  /// kWords words for each choice of the largest tree.
  std::uint64_t* scratch;
  /// Null, or kWords words for each step, which get the lanes that it flipped.
  std::uint64_t* trace;
};

/// 32 binary digits, and one that stands for all later ones.
inline constexpr std::size_t kChanceDigits = 33;
inline constexpr std::size_t kMaxOwnDigits = 10;

/// One uniform number in each lane, held against some columns of probabilities.
struct Draw {
  const std::uint32_t* columns;
  std::uint32_t column_count;
  std::uint32_t shared_digit;
};

/// A vertical counter: bit b of lane l's count is bit l of plane b.
struct Tally {
  static constexpr std::size_t kPlanes = 32;
  std::uint64_t planes[kPlanes][kWords];
};

/// State arrays hold `words` words for each node.
struct Kernel {
  std::size_t words;
  /// `coins` is the state of kWords generators, as 4 rows of kWords words.
  void (*update)(std::uint64_t* state, const Program& program, const Step* steps, std::size_t count,
                 std::uint64_t* coins, bool prefetch);
  void (*update_by_table)(std::uint64_t* state, const Forest& forest, const TableStep* steps,
                          std::size_t count, bool prefetch);
  /// `digits` is [column, digit, word]. See Chances.
  void (*draw)(const std::uint64_t* digits, std::size_t own_digits, const Draw* draws,
               std::size_t count, std::uint64_t* coins, std::uint64_t* out);
  void (*count_up)(const std::uint64_t* state, std::size_t node_count, Tally& up);
  /// Those of `nodes`, each in the lanes masks[classes[node] * stride]; without `classes`, in all.
  void (*count_some_up)(const std::uint64_t* state, const Node* nodes, std::size_t node_count,
                        const Node* classes, const std::uint64_t* masks, std::size_t stride,
                        Tally& up);
  /// `both_up` may be null.
  void (*count_links)(const std::uint64_t* state, const Node* first_ends, const Node* second_ends,
                      std::size_t link_count, Tally& active, Tally* both_up);
};

/// 64 lanes in a plain word: a quarter of the memory, and the same numbers, for a small group.
extern const Kernel narrow_kernel;
/// With the vectors that every processor of the architecture has: SSE2, or NEON.
extern const Kernel portable_kernel;
extern const Kernel avx2_kernel;
extern const Kernel avx512_kernel;

}  // namespace qvoter::lanes
