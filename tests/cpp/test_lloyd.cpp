// Lloyd against a naive Lloyd, and kmeans on top of it.
#include <limits>
#include <set>

#include "naive.hpp"

namespace {

using namespace naive;
using Labels = std::vector<std::int32_t>;

template <class T>
Matrix<T> means(const Matrix<T>& x, const std::vector<double>& weights, const Labels& labels,
                size_t k) {
  return tabulate<T>(k, x.cols(), [&](size_t c, size_t j) {
    double sum = 0;
    double mass = 0;
    for (size_t i = 0; i < x.rows(); ++i) {
      if (static_cast<size_t>(labels[i]) != c) continue;
      sum += weights[i] * x(i, j);
      mass += weights[i];
    }
    if (mass == 0) FAIL("the naive Lloyd does not refill empty clusters");
    return sum / mass;
  });
}

template <class T>
double mean_variance(const Matrix<T>& x, const std::vector<double>& weights) {
  const auto costs = naive::assign(x, means(x, weights, Labels(x.rows(), 0), 1)).costs;
  const double mass = dot(weights, std::vector<double>(x.rows(), 1));
  return dot(costs, weights) / mass / static_cast<double>(x.cols());
}

// Stops as scikit-learn does: when no label changes, or the centers move less than tol allows.
template <class T>
kseed::Clustering<T> naive_lloyd(const Matrix<T>& x, const std::vector<double>& weights,
                                 const Matrix<T>& start, const kseed::LloydOptions& options) {
  const double least_shift = options.tol * mean_variance(x, weights);
  kseed::Clustering<T> fit{};
  fit.centers = start;
  while (!fit.converged && fit.n_iter < options.max_iter) {
    const Labels labels = naive::assign(x, fit.centers).labels;
    const auto moved = means(x, weights, labels, start.rows());
    const double shift =
        squared_distance(moved.data(), fit.centers.data(), start.rows() * x.cols());
    fit.converged = labels == fit.labels || shift <= least_shift;
    fit.labels = labels;
    fit.centers = moved;
    ++fit.n_iter;
  }
  const auto last = naive::assign(x, fit.centers);
  fit.labels = last.labels;
  fit.inertia = dot(last.costs, weights);
  return fit;
}

template <class T>
bool close_centers(const Matrix<T>& a, const Matrix<T>& b) {
  const double tolerance = std::max<double>(2 * std::numeric_limits<T>::epsilon(), 1e-13);
  return std::equal(a.data(), a.data() + a.rows() * a.cols(), b.data(),
                    b.data() + b.rows() * b.cols(),
                    [&](T left, T right) { return close(left, right, tolerance); });
}

template <class T>
void check_belongs_to_centers(const kseed::Clustering<T>& fit, const Matrix<T>& x,
                              const std::vector<double>& weights) {
  const auto expected = naive::assign(x, fit.centers);
  CHECK(fit.labels == expected.labels);
  CHECK(close(fit.inertia, dot(expected.costs, weights)));
}

size_t used_clusters(const Labels& labels) {
  return std::set<std::int32_t>(labels.begin(), labels.end()).size();
}

TEST_CASE_TEMPLATE("lloyd matches a naive Lloyd", T, float, double) {
  struct Problem {
    size_t n, d, k;
    double offset;
  };
  Random random(1);
  for (const Problem& problem : {Problem{50, 1, 1, 0},
                                 {257, 2, 7, 0},
                                 {500, 9, 17, 1e3},
                                 {300, 33, 4, 0},
                                 {1100, 3, 33, 0}}) {
    const auto x = blobs<T>(random, problem.n, problem.d, 5, problem.offset);
    const auto start = first_rows(x, problem.k);
    for (const bool weighted : {false, true}) {
      auto weights = uneven_weights(random, problem.n);
      // Each start has weight, so no cluster begins empty.
      std::fill_n(weights.begin(), weighted ? problem.k : problem.n, 1);
      for (const auto& stop : {std::pair<size_t, double>{1, 0}, {3, 0}, {300, 0}, {300, 1e-2}}) {
        kseed::LloydOptions options;
        if (weighted) options.sample_weight = weights;
        options.max_iter = stop.first;
        options.tol = stop.second;
        INFO("n = ", problem.n, ", weighted = ", weighted, ", max_iter = ", options.max_iter,
             ", tol = ", options.tol);
        const auto expected = naive_lloyd(x, weights, start, options);
        for (const auto algorithm : {kseed::Algorithm::automatic, kseed::Algorithm::full}) {
          options.algorithm = algorithm;
          const auto fit = kseed::lloyd(x.view(), start, options);
          CHECK(fit.labels == expected.labels);
          CHECK(fit.n_iter == expected.n_iter);
          CHECK(fit.converged == expected.converged);
          CHECK(close_centers(fit.centers, expected.centers));
          check_belongs_to_centers(fit, x, weights);
        }
      }
    }
  }
}

TEST_CASE("a row of weight w counts as w copies") {
  Random random(2);
  const auto x = blobs<double>(random, 200, 3, 4);
  std::vector<double> weights;
  std::vector<size_t> copied;
  for (size_t i = 0; i < x.rows(); ++i) {
    weights.push_back(static_cast<double>((i + 1) % 7));
    copied.insert(copied.end(), (i + 1) % 7, i);
  }
  const auto copies =
      tabulate<double>(copied.size(), 3, [&](size_t i, size_t j) { return x(copied[i], j); });
  kseed::LloydOptions options;
  options.tol = 1e-2;
  const auto expected = kseed::lloyd(copies.view(), first_rows(x, 6), options);
  options.sample_weight = weights;
  const auto fit = kseed::lloyd(x.view(), first_rows(x, 6), options);
  CHECK(close_centers(fit.centers, expected.centers));
  CHECK(close(fit.inertia, expected.inertia));
  CHECK(fit.n_iter == expected.n_iter);
}

TEST_CASE_TEMPLATE("equal rows have exactly their own mean", T, float, double) {
  const auto places = matrix<T>({{0.1, 1e6 / 3}, {0.7, -1e-3}, {1e5 + 0.3, 2.2}});
  const auto x = tabulate<T>(999, 2, [&](size_t i, size_t j) { return places(i % 3, j); });
  const auto fit = kseed::lloyd(x.view(), matrix<T>({{0, 3e5}, {0, 0}, {1e5, 0}}));
  CHECK(fit.centers == places);
  CHECK(fit.inertia == 0);
}

TEST_CASE("sums by subtotals give the means, also of equal rows and beside a light far row") {
  Random random(8);
  const size_t n = 140'000;
  // The last cluster begins late, and has equal rows.
  auto x = tabulate<double>(n, 2, [&](size_t i, size_t) {
    return i > n - 9000 ? 7.1 : random.uniform() + static_cast<double>(2 * (i % 2));
  });
  std::vector<double> weights = uneven_weights(random, n);
  x(0, 0) = -1e12;
  weights[0] = 1e-40;
  kseed::LloydOptions options;
  options.sample_weight = weights;
  const auto fit = kseed::lloyd(x, matrix({{0, 0}, {3, 3}, {8, 8}}), options);
  Matrix<double> sums(3, 2);
  for (size_t i = 0; i < n; ++i) {
    sums(static_cast<size_t>(fit.labels[i]), 0) += weights[i] * x(i, 0);
    sums(static_cast<size_t>(fit.labels[i]), 1) += weights[i];
  }
  for (size_t c = 0; c < 2; ++c) CHECK(close(fit.centers(c, 0), sums(c, 0) / sums(c, 1), 1e-11));
  CHECK(fit.centers(2, 0) == 7.1);
}

TEST_CASE("an empty cluster takes the farthest row of positive weight") {
  const auto x = matrix({{0}, {1}, {2}, {10}, {-20}});
  const auto start = matrix({{1}, {1000}});
  kseed::LloydOptions options;
  options.max_iter = 1;
  CHECK(close_centers(kseed::lloyd(x.view(), start, options).centers, matrix({{3.25}, {-20}})));

  // The distance decides, not the weighted cost, and the row leaves with all its weight.
  const std::vector<double> weights = {1000, 1, 1000, 2, 0};
  options.sample_weight = weights;
  CHECK(close_centers(kseed::lloyd(x.view(), start, options).centers, matrix({{1}, {10}})));
}

TEST_CASE("no cluster ends empty while there are k distinct points") {
  Random random(3);
  for (size_t round = 0; round < 200; ++round) {
    CAPTURE(round);
    const size_t k = 2 + random.below(8);
    // Nine distinct points, most of them repeated.
    const auto x = tabulate<double>(
        40, 1, [&](size_t i, size_t) { return std::pow(i < 9 ? i : random.below(9), 2); });
    const auto start = grid<double>(random, k, 1, round % 2 == 0 ? 0 : 500);
    kseed::LloydOptions options;
    options.max_iter = round % 3 == 0 ? 300 : round % 3;
    const auto fit = kseed::lloyd(x.view(), start, options);
    CHECK(used_clusters(fit.labels) == k);
    CHECK(fit.n_distinct == k);
    check_belongs_to_centers(fit, x, std::vector<double>(x.rows(), 1));
  }
}

TEST_CASE("every start finds all the points when there are k or fewer") {
  const auto x = tabulate<double>(60, 2, [](size_t i, size_t j) { return (i % 4) * (j + 1); });
  for (const auto init : kAllStarts) {
    for (const size_t k : {4, 7, 60}) {
      INFO("init = ", init, ", k = ", k);
      kseed::KMeansOptions options;
      options.init = init;
      const auto fit = kseed::kmeans(x.view(), k, options);
      CHECK(fit.centers.rows() == k);
      CHECK(fit.n_distinct == 4);
      CHECK(fit.inertia == 0);
      CHECK(fit.converged);
      check_belongs_to_centers(fit, x, std::vector<double>(x.rows(), 1));
    }
  }
}

TEST_CASE("restarts keep the best run") {
  Random random(4);
  const auto x = blobs<double>(random, 300, 2, 12);
  const auto weights = uneven_weights(random, x.rows());
  for (const auto init : kAllStarts) {
    CAPTURE(init);
    kseed::KMeansOptions options;
    options.init = init;
    options.sample_weight = weights;
    int improvements = 0;
    for (options.seed = 0; options.seed < 4; ++options.seed) {
      std::vector<double> inertias;
      for (options.n_init = 1; options.n_init <= 4; ++options.n_init) {
        const auto fit = kseed::kmeans(x.view(), 12, options);
        check_belongs_to_centers(fit, x, weights);
        inertias.push_back(fit.inertia);
      }
      CHECK(std::is_sorted(inertias.rbegin(), inertias.rend()));
      if (inertias.back() < inertias.front()) ++improvements;
    }
    CHECK(improvements > 0);
  }
}

TEST_CASE("the default is ten runs from random starts and one from any other") {
  Random random(5);
  const auto x = blobs<double>(random, 200, 2, 12);
  for (const auto init : kAllStarts) {
    CAPTURE(init);
    kseed::KMeansOptions options;
    options.init = init;
    const auto by_default = kseed::kmeans(x.view(), 12, options);
    options.n_init = init == kseed::Init::random ? 10 : 1;
    const auto expected = kseed::kmeans(x.view(), 12, options);
    CHECK(by_default.centers == expected.centers);
    CHECK(by_default.n_distances == expected.n_distances);
  }
}

}  // namespace
