// Rows drawn by weight without replacement, passing over copies of a row already drawn. It has no
// guarantee: it is the baseline of the papers.
#pragma once

#include <cstddef>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/options.hpp"
#include "kseed/rows/distinct_rows.hpp"
#include "kseed/rows/sum_tree.hpp"
#include "kseed/seeding/seeds.hpp"

namespace kseed::detail {

inline std::vector<std::size_t> choose_random(const Data& data, Job& job, std::size_t k,
                                              Random& random) {
  std::vector<double> undrawn(data.size(), 1);
  SumTree tree(data.size(), data.weights(), undrawn.data());
  tree.rebuild(job);
  DistinctRows distinct(data);
  std::vector<std::size_t> rows;
  while (rows.size() < k && tree.total() > 0) {
    const std::size_t row = tree.draw(random);
    if (distinct.insert(row)) rows.push_back(row);
    undrawn[row] = 0;
    tree.update(row);
    job.checkpoint();
  }
  return rows;
}

template <class T>
Seeding<T> run_random_centers(const Source& x, std::size_t k, const SeedingOptions& options) {
  return run_seeding<T>(x, k, options, [&](const Data& data, Job& job, Random& random) {
    Points points(data.ready_to_fit(job), job);
    check_rows(points);
    return choose_random(points.data(), job, k, random);
  });
}

}  // namespace kseed::detail
