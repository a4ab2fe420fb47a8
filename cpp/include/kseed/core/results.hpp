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
  std::size_t n_distinct = 0;     ///< non-empty clusters; below k only if X lacks distinct rows
};

/// The fits of several problems of one shape. Each field holds a Clustering's field per problem.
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

/// Row i of each matrix holds the Assignment of problem i.
struct Assignments {
  Matrix<std::int32_t> labels;
  Matrix<double> costs;
};

/// Row i of each matrix lists the centers nearest to row i of X, nearest first.
struct NearestCenters {
  Matrix<std::int32_t> labels;
  Matrix<double> costs;
};

/// Row c of each matrix lists the rows of cluster c that are nearest to its center, nearest first.
/// Where it has too few, the index is -1 and the cost is infinite.
struct Representatives {
  Matrix<std::int64_t> indices;
  Matrix<double> costs;
};

/// A Clustering with the state that partial_fit needs to continue.
template <class T>
struct MiniBatchClustering : Clustering<T> {
  std::size_t n_steps = 0;
  std::vector<double> counts;  ///< the total weight of the rows assigned to each center so far
  std::size_t rows_since_reassignment = 0;
};

template <class T>
struct ChoiceOfK {
  std::vector<std::size_t> ks;  ///< in increasing order, without duplicates
  std::vector<double> inertias;
  std::vector<double> scores;  ///< NaN for one cluster
  std::vector<Matrix<T>> centers;
  std::size_t best_k = 0;
  Clustering<T> clustering;  ///< the fit for best_k; its n_distances covers all the fits
  bool stands_out = false;
  std::string verdict;  ///< one sentence on whether best_k stands out from the other ks
};

struct Diagnosis {
  /// The largest squared distance from the mean, divided by the average. It measures heavy tails.
  double alpha = 1;
  /// The cost of the mean as the only center, divided by the cost of a k-means++ seeding, which
  /// approximates the optimum. It is infinite if that seeding has zero cost.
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
