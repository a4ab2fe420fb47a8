// Starts for a decreasing sequence of k, which share one summary of X.
//
// Each k starts from the previous k's clusters, merged by Ward's rule, or from a restart if that
// costs less. It is then annealed on the summary: with small batches until two runs have each
// gained under 0.1%, and once more with large ones.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "kseed/refine/annealing/annealing.hpp"
#include "kseed/start/merged_start.hpp"
#include "kseed/start/seed_means.hpp"

namespace kseed::detail {

class WarmStarts {
 public:
  WarmStarts(Points& points, std::size_t most_clusters, Random& random) : random_(random) {
    Shape shape = shape_of(points, 2 * most_clusters);
    shape.affordable_seeds -= shape.affordable_seeds / 3;  // their means are kept too
    const std::size_t wanted = std::max(plan_merge(shape).n_seeds,
                                        std::min({kFewestSeeds, shape.affordable_seeds, shape.n}));
    std::vector<std::size_t> rows = choose_plusplus(points, wanted, {}, random);
    const std::size_t count = rows.size();
    if (count <= most_clusters) return;
    Centers means = centers_at(points, std::move(rows), count);
    std::vector<double> weights = move_to_means(points, means);
    summary_ = std::make_unique<SeedMeans>(points, std::move(means), std::move(weights));
  }

  // False where X has too few distinct rows.
  bool has_summary() const { return summary_ != nullptr; }

  Centers start(std::size_t k) {
    SeedMeans& summary = *summary_;
    const auto fresh = [&] {
      return summary.refine(merged_start(summary.points(), k, random_).centers);
    };
    Solution best = last_ ? summary.refine(merge_down(last_->model.centers(),
                                                      cluster_shares(summary.points(), *last_), k,
                                                      summary.points().job())
                                               .centers)
                          : fresh();
    if (const std::size_t tries = kFreshCenters / k; tries > 0)
      keep_better(best, std::move(summary.local_minima(fresh(), tries - 1, random_).front()));
    const auto anneal = [&](std::size_t batch) {
      return k > 1 && keep_better(best, summary.refine(annealed(summary.points(), best, batch)));
    };
    const std::size_t half = summary.points().size() / 2;
    for (std::size_t failures = 0; failures < 2;)
      failures += anneal(std::min(kFewRowsPerCenter * k, half)) ? 0 : 1;
    anneal(half);
    return summary.centers_for_x(last_.emplace(std::move(best)));
  }

 private:
  static constexpr std::size_t kFewestSeeds = 800;  // cheap, and enough for small clusters
  // In a few columns, only batches this small are noisy enough to escape a local minimum. In many
  // columns, larger ones end lower.
  static constexpr std::size_t kFewRowsPerCenter = 4;

  // Returns whether `other` was clearly better.
  static bool keep_better(Solution& best, Solution other) {
    const bool is_clearly_better = other.inertia < best.inertia * (1 - kSignificantGain);
    if (other.inertia < best.inertia) best = std::move(other);
    return is_clearly_better;
  }

  Centers annealed(Points& summary, const Solution& fit, std::size_t batch) {
    constexpr std::size_t kSteps = 24;
    const double visits = static_cast<double>(kSteps * batch) / static_cast<double>(summary.size());
    Schedule schedule(summary.size(), kSteps);
    poisson_sample(
        summary.all(), [&](std::size_t row) { return summary.weights()[row] > 0 ? visits : 0; },
        random_.split(), summary.job(),
        [&](std::size_t run, const auto& drawn) { schedule.add(run, drawn); });
    Centers centers = fit.model.centers();
    Annealing(summary, centers, cluster_shares(summary, fit)).run(std::move(schedule));
    return centers;
  }

  Random& random_;
  std::unique_ptr<SeedMeans> summary_;
  std::optional<Solution> last_;
};

}  // namespace kseed::detail
