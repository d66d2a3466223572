// The paper's algorithm as one would first write it: the peer for rules that no package has.
// Usage: plain EDGE_FILE Q Q0 REPETITION SWEEPS P...   Prints nanoseconds for one node update.
// Q = 0 is majority vote over all neighbours. Q0 = 0 is LOCAL&AND on two layers, whose second has
// the nodes from n / 2 on.
#include <algorithm>
#include <chrono>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <vector>

int main(int count, char** arguments) try {
  std::ifstream file(arguments[1]);
  const int q = std::stoi(arguments[2]);
  const int q0 = std::stoi(arguments[3]);
  const bool repetition = std::stoi(arguments[4]) != 0;
  int n = 0;
  file >> n;
  std::vector<std::vector<int>> neighbours(n);
  for (int u = 0, v = 0; file >> u >> v;) neighbours[u].push_back(v), neighbours[v].push_back(u);

  std::mt19937_64 random(n);
  std::uniform_real_distribution<double> uniform;
  const auto between = [&](int low, int high) {
    return std::uniform_int_distribution<int>(low, high - 1)(random);
  };
  const bool is_duplex = q > 0 && q0 == 0;
  if (is_duplex) n /= 2;
  const long updates = std::stol(arguments[5]) * n;
  long flips = 0;
  const auto start = std::chrono::steady_clock::now();
  for (int run = 6; run < count; ++run) {
    const double p = std::stod(arguments[run]);
    std::vector<char> up(n);
    for (char& opinion : up) opinion = static_cast<char>(run % 2 == 0 ? 1 : between(0, 2));
    for (long update = 0; update < updates; ++update) {
      const int node = between(0, n);
      const auto flips_in = [&](int first) {
        std::vector<int>& row = neighbours[first + node];
        const auto k = static_cast<int>(row.size());
        const double u = uniform(random);
        if (u < p || k < (repetition ? 1 : q)) return u < p / 2;
        int opposed = 0;
        for (int i = 0; i < (q > 0 ? q : k); ++i) {
          if (q > 0 && !repetition) std::swap(row[i], row[between(i, k)]);
          opposed += up[row[repetition ? between(0, k) : i] - first] != up[node] ? 1 : 0;
        }
        if (q == 0) return 2 * opposed == k ? between(0, 2) == 1 : 2 * opposed > k;
        return opposed >= (is_duplex ? q : q0);
      };
      const bool flip = flips_in(0) && (!is_duplex || flips_in(n));
      if (flip) up[node] ^= 1, ++flips;
    }
  }
  const std::chrono::duration<double, std::nano> spent = std::chrono::steady_clock::now() - start;
  std::cout << spent.count() / static_cast<double>(updates * (count - 6)) << ' ' << flips << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
