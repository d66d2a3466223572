#include <utility>

#include "engines/chain.hpp"
#include "qvoter/monitor.hpp"
#include "qvoter/simulation.hpp"
#include "random.hpp"
#include "require.hpp"
#include "saved.hpp"

namespace qvoter {
namespace {

class PassageSeries final : public Saved<Passages> {
 public:
  PassageSeries(Setup setup, double time_limit, std::size_t count)
      : Saved(std::move(setup)),
        time_limit_(time_limit),
        count_(count),
        seeds_(setup_.seed, Stream::passages),
        current_(setup_) {
    current_.seed = seeds_.next();
  }

  bool step() override {
    if (finished_.size() == count_) return false;
    if (!chain_) chain_ = make_gillespie(current_);
    if (const auto passage = chain_->seek_consensus(time_limit_)) {
      finished_.push_back(*passage);
      chain_.reset();
      current_.seed = seeds_.next();
      detail::poll();
    }
    return finished_.size() < count_;
  }

  [[nodiscard]] const std::vector<Passage>& finished() const override { return finished_; }

 private:
  void transfer(Archive& archive) override {
    archive.expect(count_);
    archive(seeds_, current_.seed, finished_);
    if (!chain_) chain_ = make_gillespie(current_);
    chain_->transfer(archive);
  }

  double time_limit_;
  std::size_t count_;
  Random seeds_;
  Setup current_;
  std::unique_ptr<EventChain> chain_;
  std::vector<Passage> finished_;
};

}  // namespace

std::unique_ptr<Passages> Passages::start(const Graph& graph, const Population& population, Run run,
                                          const std::vector<std::uint8_t>& initial_state,
                                          double time_limit, std::size_t count,
                                          std::uint64_t seed) {
  Setup setup{graph, population, {run}, initial_state, seed, false, {}};
  setup.check();
  require(time_limit > 0 && time_limit <= kMaxTime, "time must be above 0 and at most 10^9");
  return std::make_unique<PassageSeries>(std::move(setup), time_limit, count);
}

std::vector<Passage> run_to_consensus(const Graph& graph, const Population& population, Run run,
                                      const std::vector<std::uint8_t>& initial_state,
                                      double time_limit, std::size_t count, std::uint64_t seed) {
  const auto passages =
      Passages::start(graph, population, run, initial_state, time_limit, count, seed);
  while (passages->step()) {
    const auto done = static_cast<double>(passages->finished().size());
    detail::report_progress(done / static_cast<double>(count));
  }
  return passages->finished();
}

}  // namespace qvoter
