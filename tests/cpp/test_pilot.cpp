// No period in the rows, and no row of weight 0, decides how a call works.
#include <cmath>

#include "problem.hpp"

namespace {

using namespace naive;

// The filter's error grows with a row's distance from the origin.
double origin_of(const Problem& problem) { return problem.points.scaling().origin<double>()[0]; }

TEST_CASE("the filter's origin lies among the rows, at any period and phase of a fill value") {
  Random random(1);
  const auto clean = uniform<double>(random, 30'000, 2, 40, 0.1);
  for (const size_t period : {10, 64, 100, 125, 2000}) {
    for (const size_t phase : {size_t{0}, period / 2}) {
      const auto x = tabulate<double>(
          30'000, 2, [&](size_t i, size_t j) { return i % period == phase ? 0 : clean(i, j); });
      CHECK(close(origin_of(Problem(x)), 40, 0.01));
      const Problem by_direction(x, std::vector<double>(30'000, 1), kseed::Metric::cosine);
      CHECK(close(origin_of(by_direction), std::sqrt(0.5), 0.01));
    }
  }
}

TEST_CASE("rows of weight 0 do not move the filter's origin") {
  Random random(2);
  auto x = uniform<double>(random, 10'000, 4, 40, 0.1);
  std::vector<double> weights(10'000, 1);
  for (size_t row = 0; row < 10'000; ++row) {
    if (random.uniform() < 0.3) continue;
    weights[row] = 0;
    for (size_t j = 0; j < 4; ++j) x(row, j) = -9999 - random.uniform();
  }
  CHECK(close(origin_of(Problem(x, weights, kseed::Metric::euclidean)), 40, 0.01));
}

TEST_CASE("a few evenly spaced far rows leave the pivots on") {
  Random random(3);
  auto x = uniform<double>(random, 32'000, 2);
  const auto centers = first_rows(x, 4096);
  for (size_t row = 0; row < x.rows(); row += 1000) x(row, 0) = x(row, 1) = 3;
  Problem problem(x);
  CHECK(detail::Pivots::are_faster(problem.points, problem.read(centers)));
}

TEST_CASE("dense rows with padding between them are not mostly zeros") {
  Random random(4);
  const auto x = tabulate<double>(
      8192, 128, [&](size_t i, size_t) { return i % 128 < 16 ? 0 : random.uniform(); });
  CHECK_FALSE(shape_of(Problem(x).points, 10).mostly_zeros);
}

}  // namespace
