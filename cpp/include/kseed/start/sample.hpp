// A weighted sample that stands for X, drawn in one pass in row order and copied in a second.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "kseed/rows/gather.hpp"
#include "kseed/search/cost.hpp"
#include "kseed/seeding/importance_sampler.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"

namespace kseed::detail {

// Drawing more would take time in k², and change few rows' chances.
inline constexpr std::size_t kMostSamplingSeeds = 4096;
// With fewer, the seeds would fit their own rows far better than they fit X.
inline constexpr std::size_t kPilotRowsPerSeed = 8;

inline std::size_t rows_for_sampling_seeds(std::size_t k) {
  return 1024 + kPilotRowsPerSeed * std::min(k, kMostSamplingSeeds);
}

// The seeds for importance sampling: a short prefix of k-means++ that costs at most 8 times what
// all k seeds do. They come from `count` uniformly drawn rows, so they usually miss outliers, which
// then have a high cost and are likely to be sampled.
inline std::vector<std::size_t> sampling_seeds(Points& points, std::size_t k, std::size_t count,
                                               Random& random) {
  constexpr double kApproximation = 8;
  const WeightedRows pilot = stratified_sample(points.data(), count, random);
  Points rows = points.select(pilot);
  std::vector<std::size_t> seeds =
      choose_plusplus(rows, std::min(k, kMostSamplingSeeds), {}, random);
  const auto cost_of_first = [&](std::size_t first) {
    return cost_of_centers(rows, centers_at(rows, {seeds.data(), seeds.data() + first}, first));
  };
  const double allowed = kApproximation * cost_of_first(seeds.size());
  std::size_t kept = 1;
  while (kept < seeds.size() && cost_of_first(kept) > allowed) kept += 1 + kept / 2;
  seeds.resize(std::min(kept, seeds.size()));

  for (std::size_t& seed : seeds) seed = pilot.rows[seed];
  return seeds;
}

// About `size` rows, by their importance to k centers.
inline WeightedRows draw_sample(Points& points, std::size_t size, std::size_t k, Random& random) {
  const std::size_t count = std::min(size, rows_for_sampling_seeds(k));
  return ImportanceSampler(points, sampling_seeds(points, k, count, random)).sample(size, random);
}

// Some weighted rows of X, as points of their own.
class Sample {
 public:
  Sample(Points& all, WeightedRows chosen)
      : chosen_(std::move(chosen)),
        points_(all.scaling(), gather(all.data(), chosen_, storage_, all.job(), [](auto, auto) {}),
                all.job()) {}

  Points& points() { return points_; }

 private:
  WeightedRows chosen_;
  Buffer<char> storage_;
  Points points_;
};

}  // namespace kseed::detail
