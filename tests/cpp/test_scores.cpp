// Scores of a clustering, and its representative rows.
#include <map>

#include "functions.hpp"

namespace {

using namespace naive;

double silhouette_of_row(const Matrix<double>& x, const std::vector<std::int32_t>& labels,
                         size_t row, double power) {
  std::map<std::int32_t, std::pair<double, double>> sums;
  for (size_t other = 0; other < x.rows(); ++other) {
    if (other == row) continue;
    const double squared = squared_distance(x.row(row), x.row(other), x.cols());
    sums[labels[other]].first += power == 2 ? squared : std::sqrt(squared);
    sums[labels[other]].second += 1;
  }
  if (sums.count(labels[row]) == 0) return 0;
  const double own = sums[labels[row]].first / sums[labels[row]].second;
  double other = 1e300;
  for (const auto& [label, sum] : sums) {
    if (label != labels[row]) other = std::min(other, sum.first / sum.second);
  }
  return (other - own) / std::max(own, other);
}

TEST_CASE("silhouettes are those of all the pairs, at any thread count") {
  Random random(1);
  for (const size_t k : {2, 90}) {
    const auto x = blobs<double>(random, 620, 3, k, k == 2 ? 0 : 1e11);
    std::vector<std::int32_t> labels(x.rows(), -7);
    for (size_t row = 1; row < x.rows(); ++row)
      labels[row] = static_cast<std::int32_t>(row % k * 1000);
    for (const bool squared : {false, true}) {
      kseed::SilhouetteScoreOptions options;
      options.squared = squared;
      options.n_threads = 1;
      const auto values = kseed::silhouette_samples(x, labels, options);
      for (size_t row = 0; row < x.rows(); row += 7)
        CHECK(std::abs(values[row] - silhouette_of_row(x, labels, row, squared ? 2 : 1)) < 2e-7);
      options.n_threads = 3;
      CHECK(kseed::silhouette_samples(x, labels, options) == values);
      const double mean = dot(values, std::vector<double>(x.rows(), 1.0 / 620));
      CHECK(close(kseed::silhouette_score(x, labels, options), mean, 1e-12));
      options.sample_size = 300;
      CHECK(std::abs(kseed::silhouette_score(x, labels, options) - mean) < 0.04);
    }
  }
}

TEST_CASE("the Davies-Bouldin index and the representatives of three groups") {
  const auto x = matrix({{0}, {2}, {10}, {14}, {12}, {40}});
  const std::vector<std::int32_t> labels = {5, 5, 1, 1, 1, 3};
  CHECK(close(kseed::davies_bouldin_score(x, labels), (2 * (7.0 / 3) / 11 + (4.0 / 3) / 28) / 3));
  const auto found = kseed::representatives(x, matrix({{1}, {13}, {40}}), 2);
  CHECK(found.indices == matrix<std::int64_t>({{0, 1}, {3, 4}, {5, -1}}));
  CHECK(found.costs == matrix({{1, 1}, {1, 1}, {0, kseed::detail::kInfinity}}));
}

TEST_CASE("scores refuse options that do not apply") {
  const auto x = matrix({{1}, {2}, {9}});
  const std::vector<std::int32_t> labels = {0, 0, 1};
  const std::vector<double> weights = {1, 2, 3};
  kseed::SilhouetteScoreOptions options;
  options.sample_weight = weights;
  CHECK_REFUSED(kseed::silhouette_score(x, labels, options), "sample_weight is not allowed");
  options = {};
  options.metric = kseed::Metric::cosine;
  options.squared = true;
  CHECK_REFUSED(kseed::silhouette_samples(x, labels, options), "needs the Euclidean metric");
  CHECK_REFUSED(kseed::davies_bouldin_score(x, labels, options), "needs the Euclidean metric");
  CHECK_REFUSED(kseed::silhouette_score(x, {nullptr, 3}), "null pointer");
  CHECK_REFUSED(kseed::representatives(x, x, 0), "at least 1");
}

}  // namespace
