// Many independent problems of one shape in one call, as in a product quantizer.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kseed/core/api.hpp"
#include "kseed/core/problems.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/measure.hpp"

namespace kseed::detail {

// Checks the shapes and estimates the work per problem. Call it before allocating results.
inline Problems problems_of(const SourceStack& x, std::size_t k, double cycles_of_setup,
                            const CommonOptions& options) {
  require(x.count > 0, "X is empty: it has no problems");
  static_cast<void>(Data(x.first));
  require(x.count <= kMaxRows / x.first.rows, "X has more rows in all than the limit of 2^40");
  const double row = dense_cycles_to_read(x.first.cols) + dense_cycles_to_score(x.first.cols, k);
  return {x.count, cycles_of_setup + static_cast<double>(x.first.rows) * row, options};
}

inline void require_centers_for_each(const SourceStack& x, const SourceStack& centers) {
  if (centers.count != x.count) {
    reject("X has " + std::to_string(x.count) + " problems, but " + centers.first.name + " has " +
           std::to_string(centers.count));
  }
  static_cast<void>(checked_centers(centers.first, Data(x.first)));
}

// A row of weights for each problem. The same row may serve them all.
inline std::optional<Source> weights_of(const SourceStack& x, const Weights& given) {
  if (!given.given()) return std::nullopt;
  const std::size_t n = x.first.rows;
  if (given.size() != x.count * n) require_a_weight_a_row(given.size(), n);
  const auto stride = static_cast<std::ptrdiff_t>(given.size() == n ? 0 : n);
  return source_of(MatrixView<double>(given.data(), x.count, n, stride, 1));
}

// Fits each problem, from `starts` if given. `weights` replaces options.sample_weight.
template <class T>
Clusterings<T> fit_each(const SourceStack& x, std::size_t k, const std::optional<Source>& weights,
                        const std::optional<SourceStack>& starts, const KMeansOptions& options) {
  constexpr double kCyclesToSetUpAFit = 1e4;
  Problems problems = problems_of(x, k, kCyclesToSetUpAFit, options);
  const std::size_t m = x.count;
  const std::size_t n = x.first.rows;
  check_stopping(options.max_iter, options.tol);
  require_exact_labels(options);
  require_clusters(k, n);
  KSEED_ASSERT(!weights || (weights->rows == m && weights->cols == n));
  KSEED_ASSERT(!starts || (starts->count == m && starts->first.rows == k));
  Clusterings<T> all = {{m * k, x.first.cols},        {m, n},
                        std::vector<double>(m),       std::vector<std::size_t>(m),
                        std::vector<std::uint8_t>(m), std::vector<std::uint64_t>(m),
                        std::vector<std::size_t>(m)};
  problems.for_each(options, [&](std::size_t i, KMeansOptions& own) {
    Buffer<double> own_weights(weights ? n : 0);
    if (weights) read_rows(*weights, Rows{i, 1}, own_weights.data());
    own.sample_weight = weights ? Weights(own_weights.data(), n) : Weights();
    own.seed = options.seed + i;
    const Clustering<T> fit =
        starts ? run_lloyd<T>(x[i], (*starts)[i], own) : run_kmeans<T>(x[i], k, own);
    std::copy_n(fit.centers.data(), k * x.first.cols, all.centers.row(i * k));
    std::copy_n(fit.labels.data(), n, all.labels.row(i));
    all.inertia[i] = fit.inertia;
    all.n_iter[i] = fit.n_iter;
    all.converged[i] = fit.converged ? 1 : 0;
    all.n_distances[i] = fit.n_distances;
    all.n_distinct[i] = fit.n_distinct;
  });
  return all;
}

template <class T>
Clusterings<T> run_kmeans_many(const SourceStack& x, std::size_t k, const KMeansOptions& options) {
  return fit_each<T>(x, k, weights_of(x, options.sample_weight), std::nullopt, options);
}

template <class Lazy>
Assignments run_assign_many(const SourceStack& x, const SourceStack& centers,
                            const CommonOptions& options) {
  constexpr double kCyclesToSetUpASearch = 2e3;
  Problems problems = problems_of(x, centers.first.rows, kCyclesToSetUpASearch, options);
  require_centers_for_each(x, centers);
  Assignments all = {{x.count, x.first.rows}, {x.count, x.first.rows}};
  problems.for_each(options, [&](std::size_t i, CommonOptions& own) {
    own.sample_weight = {};  // weights change no label, and no row's cost
    if (problems.are_brief()) own.progress = nullptr;
    Measurement(x[i], centers[i], own).assign(all.labels.row(i), all.costs.row(i));
  });
  return all;
}

}  // namespace kseed::detail
