// Seeded data, and brute-force float64 answers that are easy to check by eye.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <kseed/kseed.hpp>
#include <random>
#include <vector>

namespace naive {

using kseed::Matrix;
using std::size_t;

// Every size up to 9, and those around each power of two and three times one.
inline const std::vector<size_t> kEdgeSizes = {
    1,  2,  3,  4,  5,  6,  7,  8,  9,  11, 12, 13, 15,  16,  17,  23,  24,  25,
    31, 32, 33, 47, 48, 49, 63, 64, 65, 95, 96, 97, 127, 128, 129, 255, 256, 257};

inline const std::vector<kseed::Init> kAllStarts = {
    kseed::Init::automatic, kseed::Init::kmeans_plusplus, kseed::Init::kmc2,
    kseed::Init::afkmc2,    kseed::Init::kmeans_parallel, kseed::Init::random};

// The standard's distributions differ between vendors; its engines do not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}
  double uniform() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }
  size_t below(size_t n) { return engine_() % n; }

 private:
  std::mt19937_64 engine_;
};

template <class T, class Value>
Matrix<T> tabulate(size_t rows, size_t cols, Value value) {
  Matrix<T> result(rows, cols);
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < cols; ++j) result(i, j) = static_cast<T>(value(i, j));
  }
  return result;
}

template <class T = double>
Matrix<T> matrix(const std::vector<std::vector<double>>& rows) {
  return tabulate<T>(rows.size(), rows[0].size(), [&](size_t i, size_t j) { return rows[i][j]; });
}

template <class T>
Matrix<T> uniform(Random& random, size_t rows, size_t cols, double offset = 0, double scale = 1) {
  return tabulate<T>(rows, cols, [&](size_t, size_t) { return offset + scale * random.uniform(); });
}

// Whole numbers: distances are exact in any order of summation, and ties are common.
template <class T>
Matrix<T> grid(Random& random, size_t rows, size_t cols, double offset = 0) {
  return tabulate<T>(rows, cols,
                     [&](size_t, size_t) { return offset + static_cast<double>(random.below(3)); });
}

// Overlapping clusters, on which Lloyd takes a good number of iterations.
template <class T>
Matrix<T> blobs(Random& random, size_t rows, size_t cols, size_t count, double offset = 0) {
  const auto corners = uniform<double>(random, count, cols, offset);
  return tabulate<T>(rows, cols,
                     [&](size_t i, size_t j) { return corners(i % count, j) + random.uniform(); });
}

template <class T>
Matrix<T> first_rows(const Matrix<T>& x, size_t count) {
  return tabulate<T>(count, x.cols(), [&](size_t i, size_t j) { return x(i, j); });
}

// Every fifth weight is zero.
inline std::vector<double> uneven_weights(Random& random, size_t n) {
  std::vector<double> weights(n);
  for (size_t i = 0; i < n; ++i) weights[i] = i % 5 == 4 ? 0 : 0.1 + 3 * random.uniform();
  return weights;
}

template <class A, class B>
double squared_distance(const A* a, const B* b, size_t d) {
  double sum = 0;
  for (size_t j = 0; j < d; ++j) {
    const double difference = static_cast<double>(a[j]) - static_cast<double>(b[j]);
    // Volatile, or a target with FMA fuses it into the sum, and breaks near ties another way.
    const volatile double square = difference * difference;
    sum += square;
  }
  return sum;
}

template <class T>
kseed::Assignment assign(const Matrix<T>& x, const Matrix<T>& centers) {
  kseed::Assignment result;
  for (size_t i = 0; i < x.rows(); ++i) {
    std::vector<double> costs(centers.rows());
    for (size_t c = 0; c < centers.rows(); ++c) {
      costs[c] = squared_distance(x.row(i), centers.row(c), x.cols());
    }
    const auto first_least = std::min_element(costs.begin(), costs.end());
    result.labels.push_back(static_cast<std::int32_t>(first_least - costs.begin()));
    result.costs.push_back(*first_least);
  }
  return result;
}

inline double dot(const std::vector<double>& a, const std::vector<double>& b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

inline Matrix<double> unit_rows(const Matrix<double>& x) {
  const std::vector<double> origin(x.cols());
  return tabulate<double>(x.rows(), x.cols(), [&](size_t i, size_t j) {
    return x(i, j) / std::sqrt(squared_distance(x.row(i), origin.data(), x.cols()));
  });
}

inline double total_cost(const Matrix<double>& x, const Matrix<double>& centers) {
  return dot(naive::assign(x, centers).costs, std::vector<double>(x.rows(), 1));
}

// Equal but for the order of a float64 sum.
inline bool close(double a, double b, double tolerance = 1e-13) {
  return std::abs(a - b) <= tolerance * std::abs(b);
}

}  // namespace naive
