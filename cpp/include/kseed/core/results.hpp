// What the functions return.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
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

/// Fits of several problems of one shape. Each field has that of a Clustering for each problem.
template <class T>
struct Clusterings {
  Matrix<T> centers;            ///< the k rows of the first problem, then those of the next
  Matrix<std::int32_t> labels;  ///< a row for each problem
  std::vector<double> inertia;
  std::vector<std::size_t> n_iter;
  std::vector<std::uint8_t> converged;
  std::vector<std::uint64_t> n_distances;
  std::vector<std::size_t> n_distinct;

  std::size_t size() const { return inertia.size(); }

  /// All the centers, as assign_many takes them.
  StackView<T> stacked_centers() const {
    return {centers.data(), size(), centers.rows() / size(), centers.cols()};
  }

  /// A copy of one fit.
  Clustering<T> operator[](std::size_t problem) const {
    Matrix<T> own(centers.rows() / size(), centers.cols());
    std::copy_n(centers.row(problem * own.rows()), own.rows() * own.cols(), own.data());
    return {std::move(own),          {labels.row(problem), labels.row(problem + 1)},
            inertia[problem],        n_iter[problem],
            converged[problem] != 0, n_distances[problem],
            n_distinct[problem]};
  }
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

/// A row for each problem.
struct Assignments {
  Matrix<std::int32_t> labels;
  Matrix<double> costs;
};

/// A row for each row of X, nearest first.
struct NearestCenters {
  Matrix<std::int32_t> labels;
  Matrix<double> costs;
};

/// A Clustering that partial_fit can go on with.
template <class T>
struct MiniBatchClustering : Clustering<T> {
  std::size_t n_steps = 0;
  std::vector<double> counts;  ///< the weight that each center has been given
  std::size_t rows_since_reassignment = 0;
};

template <class T>
struct ChoiceOfK {
  std::vector<std::size_t> ks;  ///< rising, each once
  std::vector<double> inertias;
  std::vector<double> scores;  ///< the variance ratio, which is NaN for one cluster
  std::size_t best_k = 0;
  Clustering<T> clustering;  ///< for best_k; its n_distances counts the work for all
  bool stands_out = false;
  std::string verdict;  ///< one sentence on whether it does
};

struct Diagnosis {
  /// The largest squared distance from the mean, over the average one: how heavy the tails are.
  double alpha = 1;
  /// The cost of the mean over the cost of a k-means++ seeding, which stands in for the optimum.
  /// Infinite where that seeding costs nothing.
  double beta = 1;
  std::uint64_t n_distances = 0;
  /// One sentence on whether short chains suit X.
  std::string advice;
};

struct BuildInfo {
  std::string version;
  std::string simd;  ///< the instruction set in use; KSEED_SIMD forces one
  std::vector<std::string> simd_available;
  std::size_t n_threads = 0;  ///< what a call uses by default
};

}  // namespace kseed
