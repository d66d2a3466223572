#include "lanes/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <vector>

namespace qvoter {
namespace {

/// Vector registers are as fast as plain words until the wide state outgrows the cache.
constexpr Node kNarrowFromNodes = 200'000;

struct Build {
  const char* name;
  const lanes::Kernel* kernel;
};

std::vector<Build> runnable_builds() {
  std::vector<Build> builds;
#ifdef QVOTER_HAS_avx512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl")) {
    builds.push_back({"avx512", &lanes::avx512_kernel});
  }
#endif
#ifdef QVOTER_HAS_avx2
  if (__builtin_cpu_supports("avx2")) builds.push_back({"avx2", &lanes::avx2_kernel});
#endif
#ifdef __aarch64__
  builds.push_back({"neon", &lanes::portable_kernel});  // Every such processor has NEON.
#endif
  builds.push_back({"portable", &lanes::portable_kernel});
  return builds;
}

std::string named_by_environment() {
  const char* const name = std::getenv("QVOTER_ISA");
  return name ? name : "";
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const Build& build : runnable_builds()) names.emplace_back(build.name);
  return names;
}

const lanes::Kernel& lanes::choose_kernel(const std::string& instruction_set, std::size_t run_count,
                                          Node node_count) {
  const std::vector<Build> builds = runnable_builds();
  const std::string wanted = instruction_set.empty() ? named_by_environment() : instruction_set;
  const bool narrow_pays = node_count > kNarrowFromNodes || builds.size() == 1;
  if (wanted.empty() && run_count <= 64 && narrow_pays) return narrow_kernel;
  std::string names;
  for (const Build& build : builds) {
    if (wanted.empty() || wanted == build.name) return *build.kernel;
    names += std::string(" ") + build.name;
  }
  throw std::invalid_argument("the instruction set '" + wanted +
                              "' is not one that this machine runs:" + names);
}

}  // namespace qvoter
