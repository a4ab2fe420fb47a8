// What the functions return.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "kseed/core/matrix.hpp"

namespace kseed {

template <class T>
struct Seeding {
  Matrix<T> centers;
  std::vector<std::int64_t> indices;  ///< the centers' rows in X, in the order drawn
  std::uint64_t n_distances = 0;      ///< point-to-center distances computed
  std::size_t n_distinct = 0;         ///< below k only where X has too few distinct rows
};

template <class T>
struct Clustering {
  Matrix<T> centers;
  std::vector<std::int32_t> labels;  ///< each row's nearest center
  double inertia = 0;                ///< the weighted cost of `centers`
  std::size_t n_iter = 0;
  bool converged = false;         ///< false if max_iter ended the run
  std::uint64_t n_distances = 0;  ///< point-to-center distances computed, seeding included
  std::size_t n_distinct = 0;     ///< clusters with a row; below k only where X has too few
};

/// Rows of X with new weights, which together stand for all of X.
template <class T>
struct WeightedSample {
  Matrix<T> points;
  std::vector<double> weights;
  std::vector<std::int64_t> indices;  ///< the points' rows in X
  std::uint64_t n_distances = 0;
};

struct Assignment {
  std::vector<std::int32_t> labels;  ///< each row's nearest center
  std::vector<double> costs;         ///< its squared distance to that center, unweighted
};

/// A row for each row of X, nearest first.
struct NearestCenters {
  Matrix<std::int32_t> labels;
  Matrix<double> costs;
};

}  // namespace kseed
