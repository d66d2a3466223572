#include <cstdio>
#include <numeric>

#include "check.hpp"

namespace {

int passed = 0;
int failed = 0;

}  // namespace

void check::that(bool condition, const std::string& claim) {
  ++(condition ? passed : failed);
  if (!condition) std::printf("FAILED: %s\n", claim.c_str());
}

void check::follows(const std::vector<double>& counts, const std::vector<double>& law,
                    const std::string& claim) {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  double chi_square = 0, freedom = -1, seen = 0, expected = 0, left = total;
  for (std::size_t i = 0; i < law.size(); ++i) {
    seen += counts[i], expected += total * law[i], left -= total * law[i];
    if (i + 1 < law.size() && (expected < 10 || left < 10)) continue;
    chi_square += (seen - expected) * (seen - expected) / expected;
    freedom += 1, seen = expected = 0;
  }
  // Wilson and Hilferty: the cube root is close to normal.
  const double variance = 2 / (9 * freedom);
  const double z = (std::cbrt(chi_square / freedom) - 1 + variance) / std::sqrt(variance);
  that(z < 5, claim + " (z = " + std::to_string(z) + ")");
}

int main(int count, char** arguments) try {
  const std::string topic = count > 1 ? arguments[1] : "";
  if (topic.empty() || topic == "random") check::random_numbers();
  if (topic.empty() || topic == "graphs") check::graphs();
  if (topic.empty() || topic == "engines") check::engines();
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 && passed > 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::printf("FAILED: %s\n", error.what());
  return 1;
}
