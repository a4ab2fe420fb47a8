// Annealing: its sums, its choice of relocations, and where it ends.
#include "problem.hpp"

namespace {

using namespace naive;

Matrix<double> annealed(Problem& problem, const Matrix<double>& start, size_t steps, double share,
                        detail::Annealing::Until until = detail::Annealing::kTheEnd) {
  auto centers = problem.read(start);
  const auto visits = [&](size_t row) {
    return problem.weights[row] > 0 ? share * static_cast<double>(steps) : 0;
  };
  detail::Annealing(problem.points, centers)
      .run({problem.x.rows(), steps, visits, detail::Random(1), problem.job}, until);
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
    double scatter = 0;
    for (size_t i = 0; i < 3; ++i) {
      double along = 0;
      for (size_t j = 0; j < d; ++j) along += (x(i, j) - given(0, j)) * given(1, j);
      scatter += weights[i] * along * along;
      for (size_t j = 0; j < d; ++j) {
        expected(0, j) += weights[i] * (x(i, j) - given(0, j));
        expected(1, j) += weights[i] * along * (x(i, j) - given(0, j));
      }
    }
    Matrix<double> found(2, d);
    detail::Moments moments = {given.row(0), given.row(1), found.row(0), found.row(1)};
    detail::kernels().on<T>().add_moments(rows, weights, 3, d, moments);
    CHECK(found == expected);
    CHECK(moments.scatter == scatter);

    moments.axis = nullptr;
    detail::kernels().on<T>().add_moments(rows, weights, 3, d, moments);
    for (size_t j = 0; j < d; ++j) expected(0, j) *= 2;
    CHECK(found == expected);
  }
}

TEST_CASE("a relocation saves more than it adds, and spares a twin and an unseen center") {
  std::vector<detail::Prospects> clusters(16, {100, 1, 15, true});
  clusters[0] = {1, 0, 1, true};
  clusters[1] = {2, 0, 0, true};
  clusters[2] = {0, 0, 0, false};
  clusters[3] = {5, 0, 15, true};
  clusters[4] = {9, 0, 15, true};
  clusters[7].split_gain = 50;
  clusters[8].split_gain = 20;
  clusters[9].split_gain = 8;
  std::vector<std::pair<size_t, size_t>> found;
  for (const auto [removed, split] : choose_relocations(clusters))
    found.emplace_back(removed, split);
  CHECK(found == std::vector<std::pair<size_t, size_t>>{{0, 7}, {3, 8}});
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
    const auto found = annealed(problem, start, 100, 1, detail::Annealing::kSeparated);
    return std::pair(problem.job.distances() / (x.rows() * start.rows()), total_cost(x, found));
  };
  const auto x = tabulate<double>(
      600, 2, [&](size_t i, size_t) { return 10 * static_cast<double>(i % 4) + random.uniform(); });
  CHECK(distances_and_cost(x, first_rows(x, 4)).first == 5);
  const auto [steps, cost] = distances_and_cost(x, matrix({{0, 0}, {1, 1}, {10, 10}, {25, 25}}));
  CHECK(steps < 40);
  CHECK(cost < 600);
  const auto even = uniform<double>(random, 600, 2);
  CHECK(distances_and_cost(even, first_rows(even, 4)).first == 100);
}

}  // namespace
