// The row sampler and the schedule of batches, by their distributions.
#include <numeric>
#include <set>

#include "effort.hpp"
#include "problem.hpp"

namespace {

using namespace naive;

// For the mean of `count` trials with this variance each.
bool within_five_deviations(double mean, double expected, double variance, size_t count) {
  return std::abs(mean - expected) <= 5 * std::sqrt(variance / static_cast<double>(count)) + 1e-6;
}

TEST_CASE("a stratified sample is spread evenly, takes each row as often, and none of weight 0") {
  Random random(1);
  const Problem problem(uniform<double>(random, 50, 1), uneven_weights(random, 50),
                        kseed::Metric::euclidean);
  const size_t trials = draws(4000);
  std::vector<double> shares(50);
  detail::Random stream(1);
  for (size_t trial = 0; trial < trials; ++trial) {
    const auto rows = stratified_sample(problem.points.data(), 10, stream).rows;
    for (size_t i = 0; i < 10; ++i) {
      REQUIRE((i == 0 || (rows[i] > rows[i - 1] && rows[i] - rows[i - 1] < 10)));
      shares[rows[i]] += 1 / static_cast<double>(trials);
    }
  }
  for (size_t row = 0; row < 50; ++row)
    CHECK((row % 5 == 4 ? shares[row] == 0
                        : within_five_deviations(shares[row], 0.25, 0.1875, trials)));
}

TEST_CASE("Poisson sampling takes each row with its chance") {
  const kseed::CommonOptions options;
  detail::Job job(options);
  const auto chance = [](size_t row) { return static_cast<double>(row) / 10; };
  const size_t trials = draws(4000);
  std::vector<double> shares(12);
  for (size_t seed = 0; seed < trials; ++seed) {
    poisson_sample({0, 12}, chance, detail::Random(seed), job,
                   [&](size_t /*run*/, const auto& all) {
                     for (const detail::Drawn& drawn : all) {
                       REQUIRE(drawn.expected == chance(drawn.row));
                       shares[drawn.row] += 1 / static_cast<double>(trials);
                     }
                   });
  }
  for (size_t row = 0; row < 12; ++row) {
    const double expected = std::min(1.0, chance(row));
    CHECK(within_five_deviations(shares[row], expected, expected * (1 - expected), trials));
  }
}

TEST_CASE("one very far row does not take the draws of the other far rows") {
  Random random(3);
  const Problem problem(uniform<double>(random, 1000, 1));
  detail::CellCosts measured = {detail::Buffer<std::int32_t>(1000, 0),
                                detail::Buffer<double>(1000, 1.0)};
  measured.costs[0] = 1e30;
  std::fill_n(&measured.costs[1], 9, 1e4);
  const detail::MeasuredRows all = {problem.points.all(), measured, 1};
  const auto importance = estimate_importance(problem.points, {10}, all, all, {100, 1});
  CHECK(importance.draws(1, 0, 1e4) == 1);
  // Ten of the 50 draws by cost go to the far rows, and 50 draws go to all alike.
  CHECK(close(importance.draws(1, 0, 1), 40.0 / 990 + 50.0 / 1000));
  CHECK(importance.draws(0, 0, 1e30) == 0);
}

TEST_CASE("a row that is alone in its cell is in every batch, even if the pilot misses it") {
  Random random(5);
  auto x = uniform<double>(random, 100'000, 2);
  x(77, 0) = 1000;
  Problem problem(x);
  detail::ImportanceSampler sampler(problem.points, {0, 77});
  sampler.measure_all();
  detail::Random stream(5);
  CHECK(sampler.importance({4000, 100}, stream).draws(1, 1, 0) == 100);
}

TEST_CASE("a sample has its size, X's weight and cost, and the rare rows among tight clusters") {
  Random random(4);
  const size_t n = 20'000;
  const auto corners = uniform<double>(random, 23, 6);
  // The last three corners have one row each, and lie no farther out than the others.
  const auto x = tabulate<double>(n, 6, [&](size_t i, size_t j) {
    return corners(i < 3 ? 20 + i : i * 20 / n, j) + 1e-3 * random.uniform();
  });
  Problem problem(x, uneven_weights(random, n), kseed::Metric::euclidean);
  const auto costs = naive::assign(x, uniform<double>(random, 5, 6)).costs;
  double expected = 0;
  for (size_t row = 0; row < n; ++row) expected += problem.points.weights()[row] * costs[row];
  const size_t trials = 40;
  double mean = 0;
  for (size_t seed = 0; seed < trials; ++seed) {
    detail::Random stream(seed);
    const auto sample = draw_sample(problem.points, 1000, 23, stream);
    CHECK(close(static_cast<double>(sample.rows.size()), 1000, 0.25));
    CHECK(sample.rows[2] == 2);
    for (size_t i = 0; i < sample.rows.size(); ++i)
      mean += sample.weights[i] * costs[sample.rows[i]] / trials;
  }
  CHECK(close(mean, expected, 0.03));  // about five deviations
}

TEST_CASE("a schedule visits each row at even intervals, and each batch weighs it without bias") {
  const std::vector<double> visits = {0, 0.3, 1, 2.5, 7, 10};
  const std::vector<double> given = {1, 1.5, 1, 0.25, 1, 0.5};
  const detail::RowWeights of_rows(given, 6);
  const kseed::CommonOptions options;
  detail::Job job(options);
  const size_t trials = draws(4000);
  Matrix<double> means(10, 6);
  for (size_t seed = 0; seed < trials; ++seed) {
    detail::Schedule schedule(6, 10);
    poisson_sample(
        {0, 6}, [&](size_t row) { return visits[row]; }, detail::Random(seed), job,
        [&](size_t run, const auto& drawn) { schedule.add(run, drawn); });
    std::vector<double> counts(6);
    for (size_t step = 0; step < 10; ++step) {
      detail::WeightedRows batch;
      batch.resize(schedule.begin(step));
      schedule.write(0, batch.rows.size(), of_rows, batch);
      const auto& [rows, weights] = batch;
      for (size_t i = 0; i < rows.size(); ++i) {
        ++counts[rows[i]];
        means(step, rows[i]) += weights[i] / given[rows[i]] / static_cast<double>(trials);
      }
      for (size_t row = 0; row < 6; ++row)
        REQUIRE(std::abs(counts[row] - visits[row] * static_cast<double>(step + 1) / 10) < 1);
    }
  }
  for (size_t step = 0; step < 10; ++step) {
    CHECK(means(step, 0) == 0);
    for (size_t row = 1; row < 6; ++row)
      CHECK(within_five_deviations(means(step, row), 1, 10 / visits[row] - 1, trials));
  }
}

}  // namespace
