#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "qvoter/rule.hpp"

namespace qvoter {

/// Which node follows which rule, and in which groups the nodes are measured.
struct Population {
  /// One rule for all.
  Population(Rule rule) : rules{std::move(rule)} {}
  Population() = default;

  /// One for each type. Several must all be tables, with the same number of variants.
  std::vector<Rule> rules;
  /// With several types: each node's class, and [variant, class] the type that it then has.
  std::vector<Node> classes;
  std::vector<std::uint8_t> types;
  /// Empty, or each node's block.
  std::vector<std::uint8_t> blocks;

  [[nodiscard]] std::size_t class_count() const { return types.size() / rules[0].variants(); }
  [[nodiscard]] std::size_t type_of(Node node, std::size_t variant) const {
    return classes.empty() ? 0 : types[variant * class_count() + classes[node]];
  }
};

}  // namespace qvoter
