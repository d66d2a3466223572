#include <iostream>
#include <qvoter/qvoter.hpp>

int main() {
  const qvoter::Graph graph = qvoter::random_regular(10'000, 12, /*seed=*/1);
  const qvoter::Rule rule = qvoter::Rule::threshold(/*q=*/12, /*q0=*/7);
  const qvoter::Run run{/*p=*/0.5, /*x0=*/1};
  std::cout << qvoter::simulate(graph, rule, {run}, qvoter::Settings{})[0].mean.abs_m << '\n';
}
