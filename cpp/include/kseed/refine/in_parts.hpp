// Lloyd's steps for an X that is split into parts, such as Dask's chunks. The caller adds up the
// parts' results.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/matrix.hpp"
#include "kseed/distance/given_centers.hpp"
#include "kseed/refine/means.hpp"
#include "kseed/refine/model.hpp"
#include "kseed/refine/refill.hpp"
#include "kseed/search/assign.hpp"

namespace kseed::detail {

// Checks a part, and flags the rows that can be centers.
inline std::vector<std::uint8_t> usable_rows(const Source& x, const CommonOptions& options) {
  Job job(options);
  Points points(Data(x, options).with_zero_rows_marked(job).compacted(job), job, {});
  check_rows(points);
  std::vector<std::uint8_t> usable(points.size());
  for (std::size_t row = 0; row < usable.size(); ++row)
    usable[row] = points.weights()[row] > 0 ? 1 : 0;
  return usable;
}

// Throws the errors that a fit of all the parts as one array would throw.
inline void require_fit_possible(std::size_t rows, std::size_t cols, std::size_t k, bool any_weight,
                                 bool any_usable) {
  const double any = 0;
  static_cast<void>(Data(source_of(MatrixView<double>(&any, rows, cols, 0, 0))));
  require_some_weight(any_weight);
  require_some_direction(any_usable);
  require_clusters(k, rows);
}

struct Summary {
  Matrix<double> means;         // of each center's rows, and zero where it has none
  std::vector<double> weights;  // in the caller's units
  double mean_scatter = 0;      // about those means, for each unit of weight
};

inline Summary summary_of(const ClusterSums& sums, const Points& points, std::size_t k) {
  Summary summary{Matrix<double>(k, points.data().all_columns()), std::vector<double>(k)};
  std::vector<double> mean(points.dims());
  double weight = 0;
  for (std::size_t cluster = 0; cluster < k; ++cluster) {
    if (sums.empty(cluster)) continue;
    sums.mean(cluster, mean.data());
    points.data().expand(mean.data(), summary.means.row(cluster));
    summary.weights[cluster] = points.weights().unscaled(sums.weight(cluster));
    weight += sums.weight(cluster);
  }
  if (weight > 0) summary.mean_scatter = sums.scatter() / weight;
  return summary;
}

inline Summary summarize(Points& points, const Centers& centers) {
  return summary_of(sums_by_nearest(points, centers), points, centers.size());
}

// Merges summaries of k clusters, whose means are stacked as weighted rows. The scatter of the
// result is only that among those means.
inline Summary pool_means(const Source& means, std::size_t k, const CommonOptions& options) {
  Job job(options);
  Points points(Data(means, options), job, {});
  Buffer<std::int32_t> labels(points.size());
  for (std::size_t row = 0; row < labels.size(); ++row)
    labels[row] = static_cast<std::int32_t>(row % k);
  return summary_of(sums_by_label(points, labels.data(), k), points, k);
}

// The rows of a part that are candidates to refill `count` empty clusters.
inline std::vector<std::size_t> refills(Points& points, const Centers& centers, std::size_t count) {
  Buffer<std::int32_t> labels(points.size());
  label_rows(points, centers, labels.data());
  return farthest_rows(points, centers, labels.data(), count);
}

// Moves each center c with moves[c] to row c of `places`. Returns the centers, rounded as a fit
// returns them, and their squared moves.
template <class T>
std::pair<Matrix<T>, std::vector<double>> moved_centers(const Source& given, const Source& places,
                                                        const std::vector<bool>& moves,
                                                        const CommonOptions& options) {
  Job job(options);
  // Model needs rows only for their element type, so one dummy value stands in for X.
  const T any = 1;
  Points points(Data(source_of(MatrixView<T>(&any, 1, places.cols, 0, 0)), options), job, {});
  Model model(read_centers(given, points), points.data(), job);
  require(places.rows == given.rows && moves.size() == given.rows,
          "expected a place for each center");
  Buffer<double> place(places.cols);
  for (std::size_t c = 0; c < given.rows; ++c) {
    if (!moves[c]) continue;
    read_rows(places, Rows{c, 1}, place.data());
    model.move(c, place.data());
  }
  // Normalizing a center again may change its rounding, so measure from the centers as given.
  Matrix<T> centers = model.as_matrix<T>(job);
  std::vector<double> squared(given.rows);
  for (std::size_t c = 0; c < given.rows; ++c) {
    read_rows(given, Rows{c, 1}, place.data());
    squared[c] = kernels().on<T>().distance(centers.row(c), place.data(), given.cols);
  }
  return {std::move(centers), std::move(squared)};
}

}  // namespace kseed::detail
