// The merge in rounds against Ward's rule applied one pair at a time.
#include <limits>

#include "naive.hpp"
#include "problem.hpp"

namespace {

using namespace naive;
using Means = std::vector<std::vector<double>>;

Means rows_of(const Matrix<double>& x) {
  Means rows;
  for (size_t i = 0; i < x.rows(); ++i) rows.emplace_back(x.row(i), x.row(i + 1));
  return rows;
}

Means naive_ward(const Matrix<double>& x, std::vector<double> weights, size_t k) {
  Means means = rows_of(x);
  while (means.size() > k) {
    double least = std::numeric_limits<double>::infinity();
    size_t kept = 0;
    size_t absorbed = 0;
    for (size_t a = 0; a < means.size(); ++a) {
      for (size_t b = a + 1; b < means.size(); ++b) {
        const double added = weights[a] * weights[b] / (weights[a] + weights[b]) *
                             squared_distance(means[a].data(), means[b].data(), x.cols());
        if (added >= least) continue;
        least = added;
        kept = a;
        absorbed = b;
      }
    }
    weights[kept] += weights[absorbed];
    for (size_t j = 0; j < x.cols(); ++j) {
      means[kept][j] += (means[absorbed][j] - means[kept][j]) * weights[absorbed] / weights[kept];
    }
    means.erase(means.begin() + static_cast<std::ptrdiff_t>(absorbed));
    weights.erase(weights.begin() + static_cast<std::ptrdiff_t>(absorbed));
  }
  return means;
}

struct Merged {
  Means means;
  std::uint64_t n_distances;
};

Merged ward_in_rounds(const Matrix<double>& x, const std::vector<double>& weights, size_t k) {
  namespace detail = kseed::detail;
  const kseed::CommonOptions options;
  detail::Job job(options);
  const detail::Points points(detail::Data(detail::source_of(x)), job);
  detail::WardMerge merge(read_centers(detail::source_of(x), points), weights, job);
  const detail::Model merged(merge.down_to(k), points.data(), job);
  return {rows_of(merged.as_matrix<double>(job)), job.distances()};
}

std::vector<double> positive_weights(Random& random, size_t n) {
  std::vector<double> weights(n);
  for (double& weight : weights) weight = 0.1 + 5 * random.uniform();
  return weights;
}

TEST_CASE("the merge equals Ward's on separated clusters") {
  Random random(1);
  for (const size_t k : {1, 2, 17, 40}) {
    for (const size_t d : {1, 3, 20}) {
      INFO("k = ", k, ", d = ", d);
      const auto x = tabulate<double>(4 * k + 1, d, [&](size_t i, size_t) {
        return 100 * static_cast<double>(i % k) + random.uniform();
      });
      const auto weights = positive_weights(random, x.rows());
      const Means found = ward_in_rounds(x, weights, k).means;
      const Means expected = naive_ward(x, weights, k);
      REQUIRE(found.size() == k);
      for (size_t c = 0; c < k; ++c) {
        REQUIRE(squared_distance(found[c].data(), expected[c].data(), d) < 1e-20);
      }
    }
  }
}

TEST_CASE("the merge costs about what Ward's does on shapeless points") {
  Random random(2);
  for (const size_t d : {2, 8, 40}) {
    CAPTURE(d);
    double found = 0;
    double expected = 0;
    for (int repeat = 0; repeat < 4; ++repeat) {
      const auto x = uniform<double>(random, 120, d);
      const auto weights = positive_weights(random, x.rows());
      found += dot(naive::assign(x, matrix(ward_in_rounds(x, weights, 30).means)).costs, weights);
      expected += dot(naive::assign(x, matrix(naive_ward(x, weights, 30))).costs, weights);
    }
    CHECK(found <= 1.02 * expected);
  }
}

TEST_CASE("the merge costs about what Ward's does on very uneven weights") {
  Random random(4);
  for (const double decades : {3, 8, 24}) {
    CAPTURE(decades);
    const auto x = uniform<double>(random, 160, 50);
    std::vector<double> weights(x.rows());
    for (double& weight : weights) weight = std::pow(10, decades * random.uniform());
    const Merged merged = ward_in_rounds(x, weights, 40);
    CHECK(dot(naive::assign(x, matrix(merged.means)).costs, weights) <=
          1.1 * dot(naive::assign(x, matrix(naive_ward(x, weights, 40))).costs, weights));
    CHECK(merged.n_distances <= 12 * x.rows() * x.rows());
  }
}

TEST_CASE("each point finds its cheapest partner among several sections") {
  namespace detail = kseed::detail;
  Random random(5);
  const size_t m = detail::kMostTileRows + 200;
  Problem problem(uniform<double>(random, m, 5));
  std::vector<double> shares(m);
  for (double& share : shares) share = 0.1 + random.uniform();
  std::vector<size_t> searching;
  for (size_t point = 0; point < m; point += 43) searching.push_back(point);
  const detail::Centers means = problem.read(problem.x);
  std::vector<detail::Merge> merges(m);
  detail::FilterHistory history;
  detail::PartnerSearch(means, shares, problem.job).run(searching, merges, history);
  for (const size_t a : searching) {
    double least = std::numeric_limits<double>::infinity();
    for (size_t b = 0; b < m; ++b) {
      const double squared = squared_distance(problem.x.row(a), problem.x.row(b), 5);
      if (b != a) least = std::min(least, squared / (1 / shares[a] + 1 / shares[b]));
    }
    CHECK(close(merges[a].cost, least, 0.002));  // the width of a level
  }
}

TEST_CASE("the merge of equidistant points takes a few times m² distances") {
  const size_t m = 200;
  const auto x = tabulate<double>(m, m, [](size_t i, size_t j) { return i == j ? 1 : 0; });
  Random random(3);
  for (const auto& weights : {std::vector<double>(m, 1), positive_weights(random, m)}) {
    const Merged merged = ward_in_rounds(x, weights, m / 4);
    CHECK(merged.means.size() == m / 4);
    CHECK(merged.n_distances >= m * m);
    CHECK(merged.n_distances <= 12 * m * m);
  }
}

}  // namespace
