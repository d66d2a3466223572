#include "lanes/compiled_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "qvoter/monitor.hpp"

namespace qvoter::lanes {
namespace {

constexpr int kDigits = 32;
constexpr double kHighestRate = 0x1p32;
constexpr int kSlotDigits = 3;
/// With more different rates than this, the slots' masks would not stay in cache.
constexpr std::size_t kMaxSlottedColumns = 512;

}  // namespace

CompiledTable::CompiledTable(const Setup& setup)
    : layers_(setup.graph.layer_count()),
      has_own_draws_(setup.draws != Draws::shared),
      type_masks_(type_masks(setup)) {
  const Graph& graph = setup.graph;
  const std::vector<Rule>& rules = setup.population.rules;
  std::vector<std::vector<PerLayer>> cases(rules.size());
  std::vector<double> bounds(rules.size());
  std::uint32_t tree_count = 0;
  for (std::size_t type = 0; type < rules.size(); ++type) {
    std::map<PerLayer, std::uint32_t> known;
    std::vector<std::uint32_t>& trees = trees_of_.emplace_back(graph.node_count());
    for (Node node = 0; node < graph.node_count(); ++node) {
      const auto [found, is_new] =
          known.try_emplace(rules[type].sample_sizes(graph.degrees(node)), tree_count);
      if (is_new) cases[type].push_back(found->first), ++tree_count;
      trees[node] = found->second;
      detail::poll_at(node);
    }
    if (known.size() == 1) trees = std::vector{trees[0]};
    for (std::size_t variant = 0; variant < rules[type].variants(); ++variant) {
      for (const PerLayer& sizes : cases[type]) {
        const double* rates = rules[type].row(variant, sizes, false);
        const auto count = 2 * static_cast<std::size_t>(combinations(sizes));
        bounds[type] = std::max(bounds[type], *std::max_element(rates, rates + count));
      }
    }
  }
  bound_ = (setup.draws == Draws::lazy ? 2 : 1) * *std::max_element(bounds.begin(), bounds.end());
  for (std::size_t i = 0; i < type_masks_.size() / kWords; ++i) {
    is_active_.push_back(bounds[i % rules.size()] > 0 && has_any_lane(&type_masks_[i * kWords]));
  }
  for (std::size_t type = 0; type < rules.size(); ++type) {
    for (const PerLayer& sizes : cases[type]) {
      add_tree(rules[type], sizes, graph.is_complete() && rules[type].q() == 0);
    }
  }
  if (has_own_draws_) return;
  std::set<Node> sizes;
  for (std::size_t type = 0; type < rules.size(); ++type) {
    for (std::size_t i = 0; i < cases[type].size() && bounds[type] > 0; ++i)
      sizes.insert(cases[type][i][0]);
  }
  // The complete graph's sample of all nodes is one longer than its case says.
  const bool counts_all = graph.is_complete() && graph.node_count() <= kMaxSmallSample + 1;
  if (layers_ == 1 && sizes.size() == 1 && *sizes.begin() <= kMaxSmallSample && !counts_all)
    common_size_ = *sizes.begin();
  write_digits(setup.runs);
}

// On the complete graph every node's sample is the one list of all nodes, itself included.
void CompiledTable::add_tree(const Rule& rule, const PerLayer& sizes, bool counts_itself) {
  PerLayer counted = sizes;
  for (std::size_t layer = 0; counts_itself && layer < layers_; ++layer) ++counted[layer];
  trees_.push_back({static_cast<std::uint32_t>(choices_.size()),
                    0,
                    {counted[0], counted[1], counted[2]},
                    0,
                    static_cast<std::uint32_t>(leaves_.size())});
  known_choices_.clear(), known_columns_.clear();
  Operand halves[2];
  for (const Node own : {0, 1}) {
    std::vector<const double*> rows(rule.variants());
    for (std::size_t variant = 0; variant < rows.size(); ++variant) {
      rows[variant] = rule.row(variant, sizes, own == 1);
    }
    std::vector<Operand> leaves(static_cast<std::size_t>(combinations(counted)));
    Column column(rows.size());
    for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
      std::size_t entry = 0;
      for (std::size_t layer = 0, later = leaves.size(); layer < layers_; ++layer) {
        later /= std::size_t{counted[layer]} + 1;
        const auto count = static_cast<Node>(leaf / later % (std::size_t{counted[layer]} + 1));
        const Node up = counts_itself ? std::max(count, own) - own : count;
        entry = entry * (std::size_t{sizes[layer]} + 1) + std::min(sizes[layer], up);
      }
      for (std::size_t variant = 0; variant < rows.size() && bound_ > 0; ++variant) {
        column[variant] =
            static_cast<std::uint64_t>(rows[variant][entry] / bound_ * (2 * kHighestRate) + 1) / 2;
      }
      leaves[leaf] = add_column(column);
      if (layers_ == 1 && counted[0] <= kMaxSmallSample)
        leaves_.push_back(leaves[leaf] / 2 * kWords);
      detail::poll_at(leaf);
    }
    for (std::size_t layer = layers_; layer-- > 0;) {
      const std::size_t count = std::size_t{counted[layer]} + 1;
      for (std::size_t i = 0; i < leaves.size() / count; ++i) {
        leaves[i] = choose(&leaves[i * count], count, layer * kPlanesInLayer, kPlanesInLayer);
      }
      leaves.resize(leaves.size() / count);
    }
    halves[own] = leaves[0];
  }
  trees_.back().root = add_choice(halves[0], halves[1], kOwnPlane);
  scratch_.resize(std::max<std::size_t>(scratch_.size(), trees_.back().choice_count * kWords));
  first_columns_.push_back(static_cast<std::uint32_t>(tree_columns_.size()));
}

Operand CompiledTable::add_column(const Column& column) {
  const auto [known, is_new] =
      columns_.try_emplace(column, static_cast<std::uint32_t>(columns_.size()));
  if (is_new) by_number_.push_back(&known->first);
  if (!has_own_draws_) return 2 * known->second;
  const auto [in_tree, is_new_in_tree] =
      known_columns_.try_emplace(known->second, static_cast<std::uint32_t>(known_columns_.size()));
  if (is_new_in_tree) tree_columns_.push_back(known->second);
  return 2 * in_tree->second;
}

void CompiledTable::fill(Chances& chances, const double* variants, std::size_t count) const {
  std::array<double, kLanes> probabilities{};
  for (std::size_t number = 0; number < by_number_.size(); ++number) {
    const Column& column = *by_number_[number];
    for (std::size_t lane = 0; lane < count; ++lane) {
      const auto below = static_cast<std::size_t>(variants[lane]);
      const auto low = static_cast<double>(column[below]);
      const auto high = static_cast<double>(column[std::min(below + 1, column.size() - 1)]);
      probabilities[lane] =
          (low + (variants[lane] - static_cast<double>(below)) * (high - low)) / kHighestRate;
    }
    chances.set(number, probabilities.data());
  }
}

// Among `count` leaves, by the number that is in the `planes` planes from `plane` on.
Operand CompiledTable::choose(const Operand* leaves, std::size_t count, std::size_t plane,
                              std::size_t planes) {
  if (planes == 0) return leaves[0];
  const std::size_t half = std::size_t{1} << (planes - 1);
  const Operand lower = choose(leaves, std::min(count, half), plane, planes - 1);
  if (count <= half) return lower;
  return add_choice(lower, choose(leaves + half, count - half, plane, planes - 1),
                    plane + planes - 1);
}

Operand CompiledTable::add_choice(Operand if_clear, Operand if_set, std::size_t plane) {
  if (if_clear == if_set) return if_set;
  const Choice choice{if_clear, if_set, static_cast<std::uint32_t>(plane)};
  const auto [known, is_new] = known_choices_.try_emplace({if_clear, if_set, choice.plane},
                                                          2 * trees_.back().choice_count + 1);
  if (is_new) choices_.push_back(choice), ++trees_.back().choice_count;
  return known->second;
}

void CompiledTable::write_digits(const std::vector<Run>& runs) {
  const int slot_digits = column_count() <= kMaxSlottedColumns ? kSlotDigits : 0;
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
  mask_columns_ = column_count() + (common_size_ > 0 ? leaves_.size() : 0);
  digit_masks_.resize(starts.size() * mask_columns_ * kWords);
  for (const auto& [column, index] : columns_) {
    for (std::size_t mask = 0; mask < starts.size(); ++mask) {
      const std::size_t slot = mask / (digits + 1), digit = mask % (digits + 1);
      const std::uint64_t weight = (std::uint64_t{1} << digits) >> (digit + 1);
      std::uint64_t* const words = &digit_masks_[(mask * mask_columns_ + index) * kWords];
      for (std::size_t lane = 0; lane < runs.size(); ++lane) {
        const std::uint64_t rate = column[runs[lane].variant];
        const std::uint64_t own_slot = (slot ^ lane) & (slots - 1), full = rate >> digits;
        const bool flips = own_slot < full || (own_slot == full && (rate & weight) != 0);
        words[lane / 64] |= static_cast<std::uint64_t>(flips) << (lane % 64);
      }
    }
    detail::poll();
  }
  if (common_size_ > 0) write_polynomials();
}

// A coefficient is the XOR of the entries whose bits are among its own.
void CompiledTable::write_polynomials() {
  for (Tree& tree : trees_) {
    const std::size_t entries = tree.sample_sizes[0] + 1, first = column_count() + tree.first_leaf;
    if (tree.sample_sizes[0] > kMaxSmallSample) continue;
    for (std::size_t term = 0; term < 2 * entries; ++term) {
      for (std::size_t part = 0; part <= term; ++part) {
        if ((part & ~term) != 0) continue;
        const std::uint32_t leaf = leaves_[tree.first_leaf + part % 2 * entries + part / 2];
        for (std::size_t mask = 0; mask < digit_masks_.size(); mask += mask_columns_ * kWords) {
          for (std::size_t word = 0; word < kWords; ++word) {
            digit_masks_[mask + (first + term) * kWords + word] ^= digit_masks_[mask + leaf + word];
          }
        }
      }
    }
    tree.first_leaf = static_cast<std::uint32_t>(first);
  }
}

Forest CompiledTable::forest() {
  return {layers_,
          trees_.data(),
          choices_.data(),
          leaves_.data(),
          common_size_,
          digit_masks_.data(),
          mask_columns_ * kWords,
          type_masks_.data(),
          scratch_.data(),
          nullptr};
}

}  // namespace qvoter::lanes
