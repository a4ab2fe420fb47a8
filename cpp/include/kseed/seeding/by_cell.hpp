// Very many seeds, by k-means++ within each cell. That takes time in m√m for m seeds, not in m².
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/rows/groups.hpp"
#include "kseed/search/assign.hpp"
#include "kseed/seeding/kmeans_plusplus.hpp"

namespace kseed::detail {

// Deals out `total` in proportion to the shares, but at least 1 and at most capacities[i] to each.
inline std::vector<std::size_t> apportion(std::size_t total, const std::vector<double>& shares,
                                          const std::vector<std::size_t>& capacities) {
  std::vector<std::size_t> counts(shares.size());
  const auto deal = [&](double factor) {
    for (std::size_t i = 0; i < counts.size(); ++i) {
      const double wanted =
          std::min(1 + product(factor, shares[i]), static_cast<double>(capacities[i]));
      counts[i] = static_cast<std::size_t>(wanted);
    }
    return std::accumulate(counts.begin(), counts.end(), std::size_t{0});
  };
  double factor = 0;
  for (int bit = 60; bit >= -4; --bit) {
    if (deal(factor + std::ldexp(1.0, bit)) <= total) factor += std::ldexp(1.0, bit);
  }
  deal(factor);
  return counts;
}

// Up to `count` distinct rows. A cell's part of them follows its weight and its cost, half each.
inline std::vector<std::size_t> choose_by_cell(Points& points, const Centers& cells,
                                               std::size_t count, Random& random) {
  Job& job = points.job();
  const std::size_t n_cells = cells.size();
  Buffer<std::int32_t> labels(points.size());
  Buffer<double> costs(points.size());
  assign_rows(points, cells, labels.data(), costs.data());
  const auto members = rows_by_label(points.all(), n_cells + 1, [&](std::size_t row) {
    return points.weights()[row] > 0 ? static_cast<std::size_t>(labels[row]) : n_cells;
  });
  std::vector<double> weights(n_cells);
  std::vector<double> shares(n_cells);
  std::vector<std::size_t> sizes(n_cells);
  const double rows_each = static_cast<double>(points.size()) / static_cast<double>(n_cells);
  job.for_each_index(n_cells, 20 * rows_each, [&](std::size_t cell) {
    sizes[cell] = members[cell].size();
    for (const std::size_t row : members[cell]) {
      weights[cell] += points.weights()[row];
      shares[cell] += product(points.weights()[row], costs[row]);
    }
  });
  costs = Buffer<double>();
  const double weight = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double cost = std::accumulate(shares.begin(), shares.end(), 0.0);
  points.data().require_finite(cost);
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    shares[cell] = weights[cell] / weight + (cost > 0 ? shares[cell] / cost : 0);
  const std::vector<std::size_t> counts = apportion(count, shares, sizes);

  std::vector<Random> streams(n_cells, random);
  for (Random& stream : streams) stream = random.split();
  std::vector<std::vector<std::size_t>> chosen(n_cells);
  std::atomic<std::size_t> n_done{0};
  const double cycles =
      static_cast<double>(points.size()) * points.cycles_to_score(count / n_cells);
  job.run(job.workers_for(cycles), n_cells, [&](std::size_t cell, std::size_t worker) {
    if (counts[cell] == 0) return;
    CommonOptions options;
    options.n_threads = 1;
    options.progress = [&](const Progress& /*of_cell*/) { return job.checkpoint(worker), true; };
    Job of_cell(options);
    WeightedRows own;
    for (const std::size_t row : members[cell]) own.add(row, points.weights()[row]);
    Points rows(points.scaling(), points.data().select(own), of_cell);
    chosen[cell] = choose_plusplus(rows, counts[cell], {}, streams[cell]);
    for (std::size_t& row : chosen[cell]) row = own.rows[row];
    job.count_distances(of_cell.distances());
    const std::size_t done = n_done += counts[cell];
    // The cells began as seeds, which were reported.
    if (worker == 0) job.report("seeding", std::max(done, n_cells), count);
  });
  std::vector<std::size_t> all;
  for (const auto& some : chosen) all.insert(all.end(), some.begin(), some.end());
  return all;
}

}  // namespace kseed::detail
