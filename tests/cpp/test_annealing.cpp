// Annealing: its sums, its relocations, and where it ends.
#include "problem.hpp"

namespace {

using namespace naive;

Matrix<double> annealed(Problem& problem, const Matrix<double>& start, size_t steps, double share,
                        bool may_stop_early = false) {
  auto centers = problem.read(start);
  detail::Schedule schedule(problem.x.rows(), steps);
  const auto visits = [&](size_t row) {
    return problem.weights[row] > 0 ? share * static_cast<double>(steps) : 0;
  };
  poisson_sample(problem.points.all(), visits, detail::Random(1), problem.points.job(),
                 [&](size_t run, const auto& drawn) { schedule.add(run, drawn); });
  detail::Annealing(problem.points, centers, std::vector<double>(start.rows()))
      .run(std::move(schedule), may_stop_early);
  return as_matrix(centers);
}

TEST_CASE_TEMPLATE("kernel: add_moments", T, float, double) {
  Random random(1);
  for (const size_t d : kEdgeSizes) {
    // Whole numbers, so that every order of the sums gives the same.
    const auto x = grid<T>(random, 3, d);
    const auto given = grid<double>(random, 2, d, -1);
    const T* rows[] = {x.row(0), x.row(1), x.row(2)};
    const double weights[] = {2, 0.5, 3};
    Matrix<double> expected(2, d);
    std::vector<double> projections(3);
    for (size_t i = 0; i < 3; ++i) {
      double along = 0;
      for (size_t j = 0; j < d; ++j) along += (x(i, j) - given(0, j)) * given(1, j);
      projections[i] = along;
      for (size_t j = 0; j < d; ++j) {
        expected(0, j) += weights[i] * (x(i, j) - given(0, j));
        expected(1, j) += weights[i] * along * (x(i, j) - given(0, j));
      }
    }
    Matrix<double> found(2, d);
    std::vector<double> found_along(3);
    detail::Moments moments = {given.row(0), given.row(1), found.row(0), found.row(1),
                               found_along.data()};
    detail::kernels().on<T>().add_moments(rows, weights, 3, d, moments);
    CHECK(found == expected);
    CHECK(found_along == projections);

    moments.axis = nullptr;
    detail::kernels().on<T>().add_moments(rows, weights, 3, d, moments);
    for (size_t j = 0; j < d; ++j) expected(0, j) *= 2;
    CHECK(found == expected);
  }
}

TEST_CASE("relocation frees the center whose merge costs least, and never both of two twins") {
  const auto places = matrix({{0}, {1}, {10}, {13}, {50}, {90}});
  Problem problem(places);
  auto centers = problem.read(places);
  std::vector<double> counts = {2, 2, 1, 3, 0, 5};
  detail::FilterHistory history;
  detail::Relocation relocation(problem.points, centers, counts, {0, 1, 2, 3, 4, 5}, history);
  CHECK(relocation.cost() == 0);
  CHECK(relocation.free_center(counts) == 4);
  CHECK(close(relocation.cost(), 1));
  CHECK(close(relocation.cost(1), 9 * 3.0 / 4));
  CHECK(relocation.free_center(counts) == 0);
  CHECK((centers[1][0] == 0.5 && counts[1] == 4 && counts[0] == 0));
  CHECK(relocation.free_center(counts) == 2);
  CHECK((centers[3][0] == 12.25 && counts[3] == 4));
}

TEST_CASE("a step of the engine is the textbook's, for running means and with momentum") {
  Random random(4);
  Problem problem(uniform<double>(random, 300, 5), uneven_weights(random, 300),
                  kseed::Metric::euclidean);
  for (const detail::StepRule rule : {detail::StepRule{}, detail::StepRule{0.6, 0.5}}) {
    auto expected = first_rows(problem.x, 7);
    auto centers = problem.read(expected);
    std::vector<double> counts(7, 3);
    std::vector<double> expected_counts = counts;
    Matrix<double> velocities(7, 5);
    detail::MiniBatchEngine engine(problem.points, centers, counts);
    for (int step = 0; step < 3; ++step) {
      const auto labels = naive::assign(problem.x, expected).labels;
      Matrix<double> offsets(7, 5);
      for (double& count : expected_counts) count *= rule.retained;
      for (size_t i = 0; i < 300; ++i) {
        const auto c = static_cast<size_t>(labels[i]);
        expected_counts[c] += problem.weights[i];
        for (size_t j = 0; j < 5; ++j)
          offsets(c, j) += problem.weights[i] * (problem.x(i, j) - expected(c, j));
      }
      engine.assign(detail::Probes());
      engine.update(rule);
      for (size_t c = 0; c < 7; ++c) {
        CHECK(close(counts[c], expected_counts[c]));
        for (size_t j = 0; j < 5; ++j) {
          expected(c, j) += velocities(c, j) =
              rule.momentum * velocities(c, j) + offsets(c, j) / expected_counts[c];
          CHECK(close(centers[c][j], expected(c, j), 1e-10));
        }
      }
    }
  }
}

TEST_CASE("a split cuts off a few far rows where that saves more than a cut through the middle") {
  Random random(5);
  // The far rows cost 3,600. Halving the broad cluster would save 250, and merging the twins costs
  // 1,125.
  const auto x = tabulate<double>(5004, 2, [&](size_t i, size_t j) {
    if (i >= 5000) return j == 0 ? 30.0 : 0.0;
    if (i >= 4000) return j == 0 ? -50.0 : 2.12 * static_cast<double>(i % 2);
    return random.uniform() - 0.5;
  });
  Problem problem(x);
  const auto found = annealed(problem, matrix({{0, 0}, {-50, 0}, {-50, 2.12}}), 30, 1);
  CHECK(total_cost(x, found) < 1850);
}

TEST_CASE("annealing finds every cluster from a start on which Lloyd stalls") {
  for (const auto metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
    Random random(2);
    const auto corners = uniform<double>(random, 12, 10, -10, 20);
    const auto x = tabulate<double>(
        1200, 10, [&](size_t i, size_t j) { return corners(i / 100, j) + random.uniform(); });
    Problem problem(x, uneven_weights(random, 1200), metric);
    kseed::LloydOptions options;
    options.metric = metric;
    options.sample_weight = problem.weights;
    const double best = kseed::lloyd(x, corners, options).inertia;
    const auto stalled = kseed::lloyd(x, first_rows(x, 12), options);
    REQUIRE(stalled.inertia > 5 * best);
    kseed::CostOptions by_cost;
    static_cast<kseed::CommonOptions&>(by_cost) = options;
    CHECK(kseed::cost(x, annealed(problem, stalled.centers, 100, 0.2), by_cost) < 1.01 * best);
  }
}

TEST_CASE("annealing ends early on separated clusters, but not before it has found them all") {
  Random random(3);
  const auto distances_and_cost = [](const Matrix<double>& x, const Matrix<double>& start) {
    Problem problem(x);
    const auto found = annealed(problem, start, 100, 1, true);
    return std::pair(problem.job.distances() / (x.rows() * start.rows()), total_cost(x, found));
  };
  const auto x = tabulate<double>(
      600, 2, [&](size_t i, size_t) { return 10 * static_cast<double>(i % 4) + random.uniform(); });
  CHECK(distances_and_cost(x, first_rows(x, 4)).first == 6);
  const auto [steps, cost] = distances_and_cost(x, matrix({{0, 0}, {1, 1}, {10, 10}, {25, 25}}));
  CHECK(steps < 40);
  CHECK(cost < 600);
  const auto even = uniform<double>(random, 600, 2);
  CHECK(distances_and_cost(even, first_rows(even, 4)).first == 100);
}

}  // namespace
