#include "lanes/cuts.hpp"

#include <algorithm>
#include <cmath>

namespace qvoter::lanes {
namespace {

constexpr std::uint64_t kOne = std::uint64_t{1} << 32;

std::uint64_t fixed_point(double probability) { return std::llround(probability * 0x1p32); }

}  // namespace

Cuts::Cuts(const std::vector<double>& probabilities) : starts_{0} {
  for (const double probability : probabilities) {
    if (fixed_point(probability) < kOne) starts_.push_back(fixed_point(probability));
  }
  std::sort(starts_.begin(), starts_.end());
  starts_.erase(std::unique(starts_.begin(), starts_.end()), starts_.end());

  while ((kOne >> shift_) < size()) --shift_;
  const std::uint64_t capacity = std::uint64_t{1} << shift_;
  columns_.resize(kOne >> shift_);
  std::vector<std::uint64_t> mass(columns_.size());
  std::vector<std::uint16_t> light;
  std::vector<std::uint16_t> heavy;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (i < size()) mass[i] = (i + 1 < size() ? starts_[i + 1] : kOne) - starts_[i];
    const auto own = static_cast<std::uint16_t>(i);
    columns_[i] = {0, {own, own}};
    (mass[i] < capacity ? light : heavy).push_back(own);
  }
  while (!light.empty()) {
    const std::uint16_t own = light.back();
    const std::uint16_t donor = heavy.back();
    light.pop_back();
    columns_[own] = {static_cast<std::uint32_t>(own * capacity + mass[own]), {own, donor}};
    mass[donor] -= capacity - mass[own];
    if (mass[donor] < capacity) heavy.pop_back(), light.push_back(donor);
  }
}

bool Cuts::is_below(std::size_t interval, double probability) const {
  return starts_[interval] < fixed_point(probability);
}

}  // namespace qvoter::lanes
