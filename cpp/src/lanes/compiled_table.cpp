#include "lanes/compiled_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "qvoter/monitor.hpp"

namespace qvoter::lanes {
namespace {

constexpr int kDigits = 32;
constexpr int kSlotDigits = 3;
/// With more different rates than this, the slots' masks would not stay in cache.
constexpr std::size_t kMaxSlottedColumns = 512;

}  // namespace

CompiledTable::CompiledTable(const Graph& graph, const Rule& rule, const std::vector<Run>& runs) {
  // A full panel comes first, since steps begin with tree 0.
  std::set<Node, std::greater<>> sizes;
  for (Node node = 0; node < (graph.is_regular() ? 1 : graph.node_count()); ++node) {
    sizes.insert(rule.sample_size(graph.degree(node)));
  }
  for (const Run& run : runs) {
    for (const Node size : sizes) {
      const double* rates = rule.row(run.variant, size, false);
      bound_ = std::max(bound_, *std::max_element(rates, rates + 2 * (std::size_t{size} + 1)));
    }
  }
  tree_of_size_.resize(std::size_t{*sizes.begin()} + 1);
  for (const Node size : sizes) {
    tree_of_size_[size] = static_cast<std::uint16_t>(trees_.size());
    add_tree(rule, runs, size, graph.is_complete() && rule.q() == 0);
  }
  write_digits();
}

// On the complete graph every node's sample is the one list of all nodes, itself included.
void CompiledTable::add_tree(const Rule& rule, const std::vector<Run>& runs, Node size,
                             bool counts_itself) {
  const Node counted = size + (counts_itself ? 1 : 0);
  trees_.push_back({static_cast<std::uint32_t>(choices_.size()), 0, counted, 0});
  std::size_t planes = 0;
  while ((counted >> planes) > 0) ++planes;
  Operand halves[2];
  for (const Node own : {0, 1}) {
    std::vector<const double*> rows(runs.size());
    for (std::size_t lane = 0; lane < runs.size(); ++lane) {
      rows[lane] = rule.row(runs[lane].variant, size, own == 1);
    }
    std::vector<Operand> leaves;
    Column column(runs.size());
    for (Node count = 0; count <= counted; ++count) {
      const Node up = std::min(size, counts_itself ? std::max(count, own) - own : count);
      for (std::size_t lane = 0; lane < runs.size(); ++lane) {
        column[lane] = bound_ > 0 ? std::llround(std::ldexp(rows[lane][up] / bound_, kDigits)) : 0;
      }
      const auto next = static_cast<std::uint32_t>(columns_.size());
      leaves.push_back(2 * columns_.try_emplace(column, next).first->second);
      detail::poll_at(count);
    }
    halves[own] = choose(leaves, 0, planes);
  }
  trees_.back().root = add_choice(halves[0], halves[1], kOwnPlane);
  scratch_.resize(std::max<std::size_t>(scratch_.size(), trees_.back().choice_count * kWords));
}

// Among the 2^planes leaves from `first`, as far as there are any.
Operand CompiledTable::choose(const std::vector<Operand>& leaves, std::size_t first,
                              std::size_t planes) {
  if (planes == 0) return leaves[first];
  const std::size_t middle = first + (std::size_t{1} << (planes - 1));
  const Operand lower = choose(leaves, first, planes - 1);
  if (middle >= leaves.size()) return lower;
  return add_choice(lower, choose(leaves, middle, planes - 1), planes - 1);
}

Operand CompiledTable::add_choice(Operand if_clear, Operand if_set, std::size_t plane) {
  if (if_clear == if_set) return if_set;
  choices_.push_back({if_clear, if_set, static_cast<std::uint32_t>(plane)});
  return 2 * trees_.back().choice_count++ + 1;
}

void CompiledTable::write_digits() {
  column_count_ = columns_.size();
  const int slot_digits = column_count_ <= kMaxSlottedColumns ? kSlotDigits : 0;
  const std::size_t slots = std::size_t{1} << slot_digits;
  const int digits = kDigits - slot_digits;
  // Each slot has an interval for each further digit, and a last one that makes up its width.
  std::vector<double> starts;
  for (std::size_t slot = 0; slot < slots; ++slot) {
    for (int digit = 0; digit <= digits; ++digit) {
      starts.push_back(
          std::ldexp(static_cast<double>(slot + 1) - std::ldexp(1, -digit), -slot_digits));
    }
  }
  digits_ = Cuts(starts);
  digit_masks_.resize(starts.size() * column_count_ * kWords);
  for (const auto& [column, index] : columns_) {
    for (std::size_t mask = 0; mask < starts.size(); ++mask) {
      const std::size_t slot = mask / (digits + 1), digit = mask % (digits + 1);
      const std::uint64_t weight = (std::uint64_t{1} << digits) >> (digit + 1);
      std::uint64_t* const words = &digit_masks_[(mask * column_count_ + index) * kWords];
      for (std::size_t lane = 0; lane < column.size(); ++lane) {
        const std::uint64_t own_slot = (slot ^ lane) & (slots - 1), full = column[lane] >> digits;
        const bool flips = own_slot < full || (own_slot == full && (column[lane] & weight) != 0);
        words[lane / 64] |= static_cast<std::uint64_t>(flips) << (lane % 64);
      }
    }
    detail::poll();
  }
  columns_.clear();
}

void CompiledTable::update(const Kernel& kernel, std::uint64_t* state, const Step* steps,
                           std::size_t count, std::uint64_t* /*coins*/, bool prefetch) {
  const Forest forest{trees_.data(), choices_.data(), digit_masks_.data(), column_count_ * kWords,
                      scratch_.data()};
  kernel.update_by_table(state, forest, steps, count, prefetch);
}

}  // namespace qvoter::lanes
