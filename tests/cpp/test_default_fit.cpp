// The plan of a default fit, and each of its methods on small data. CI runs this under sanitizers.
#include <cmath>
#include <memory>
#include <set>
#include <string>

#include "functions.hpp"

namespace {

using namespace naive;
namespace detail = kseed::detail;
using detail::Method;
using detail::Plan;
using Stages = std::set<std::string>;

struct Path {
  Plan plan;
  Stages stages;  // besides seeding and iterating
};

// Each method but one_column, with budgets for a few thousand rows.
Path path_of(Method method, size_t k) {
  Plan plan;
  plan.method = method;
  plan.seeds = {4 * k, 8, 24 * k};
  plan.most_sweeps = 20;
  plan.least_sweep_gain = plan.least_update_gain = 1e-4;
  plan.streams = plan.has_hartigan() || method == Method::sample;
  Stages stages = {"merging seeds"};
  if (method == Method::merge) plan.seeds = {4 * k, 0, 0, 1, 3};
  if (method == Method::merge_and_hartigan) plan.rounds = 3;
  plan.seeds.by_hartigan = method == Method::sparse;
  if (plan.has_hartigan()) stages.insert(detail::kHartiganStage);
  if (plan.anneals()) {
    plan.draws = (method == Method::sample ? 120 : 400) * k;
    plan.steps = 40;
    stages.insert("annealing");
  }
  if (method == Method::sample) stages.insert("sampling");
  return {plan, stages};
}

std::vector<Path> every_path(size_t k) {
  std::vector<Path> paths;
  for (const Method method : {Method::sparse, Method::merge_and_hartigan, Method::merge,
                              Method::sample, Method::anneal_and_hartigan, Method::anneal})
    paths.push_back(path_of(method, k));
  return paths;
}

template <class X>
kseed::Clustering<double> fit_by(const Path& path, const X& x, size_t k,
                                 kseed::KMeansOptions options) {
  Stages stages;
  options.progress = [&](const kseed::Progress& progress) {
    return stages.insert(progress.stage), true;
  };
  detail::Fit fit(detail::source_of(x), k, options);
  detail::Random random(options.seed);
  auto result = detail::to_clustering<double>(
      default_fit(fit.points(), k, path.plan, options, random), fit.points().job());
  for (const char* always : {"", "seeding", "iterating"}) stages.erase(always);
  CHECK(stages == path.stages);
  return result;
}

TEST_CASE("every path gives exact labels and a low cost, for any weights, metric and layout") {
  Random random(1);
  const size_t n = 2400;
  const size_t k = 10;
  const auto x = uniform<double>(random, n, 9, -0.3);
  const auto transposed = tabulate<double>(9, n, [&](size_t j, size_t i) { return x(i, j); });
  const kseed::MatrixView<double> by_columns(transposed.data(), n, 9, 1, n);
  const auto weights = uneven_weights(random, n);
  for (const auto metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
    const bool cosine = metric == kseed::Metric::cosine;
    kseed::KMeansOptions options;
    options.metric = metric;
    options.sample_weight = weights;
    const double plain = kseed::lloyd(x, first_rows(x, k), options).inertia;
    for (const Path& path : every_path(k)) {
      options.n_threads = 1;
      const auto fit = fit_by(path, x, k, options);
      const auto expected = naive::assign(cosine ? unit_rows(x) : x, fit.centers);
      CHECK(fit.labels == expected.labels);
      CHECK(close(fit.inertia, dot(expected.costs, weights) / (cosine ? 2 : 1), 1e-12));
      CHECK(fit.inertia < 1.02 * plain);
      CHECK(fit.converged);
      options.n_threads = 3;
      CHECK(fit_by(path, by_columns, k, options).centers == fit.centers);
    }
  }
}

TEST_CASE("every path has the same bits on rows that keep 64 threads busy") {
  Random random(7);
  const size_t k = 130;
  const auto x = uniform<double>(random, 140'000, 9);
  const auto weights = uneven_weights(random, x.rows());
  kseed::KMeansOptions options;
  options.sample_weight = weights;
  options.max_iter = 2;
  for (Path path : every_path(k)) {
    path.plan.most_sweeps = path.plan.rounds = 1;
    path.plan.steps /= 8;
    options.n_threads = 1;
    const auto expected = fit_by(path, x, k, options);
    for (const size_t threads : {3, 16, 64}) {
      options.n_threads = threads;
      const auto fit = fit_by(path, x, k, options);
      CHECK(fit.centers == expected.centers);
      CHECK(fit.inertia == expected.inertia);
    }
  }
}

TEST_CASE("only kmeans does without labels") {
  Random random(8);
  const auto x = uniform<float>(random, 200'000, 2);
  kseed::BalancedKMeansOptions options;
  options.compute_labels = false;
  const auto fit = kseed::kmeans(x, 4, options);
  CHECK(fit.labels.empty());
  CHECK(std::isnan(fit.inertia));
  CHECK(kseed::cost(x, fit.centers) < 1.01 * 200'000 / 24);  // that of four squares
  options.compute_labels = kseed::ComputeLabels::approximate;
  CHECK_REFUSED(kseed::balanced_kmeans(x, 4, options), "compute_labels");
  CHECK_REFUSED(kseed::choose_k(x, {2, 3}, options), "compute_labels");
}

TEST_CASE("every path gives sparse rows the fit of dense ones") {
  Random random(2);
  const size_t n = 900;
  Matrix<double> x(n, 120);
  std::vector<double> values;
  std::vector<int> columns;
  std::vector<int> starts = {0};
  for (size_t i = 0; i < n; ++i) {
    for (const size_t column : {size_t{0}, 1 + random.below(5), 6 + random.below(100)}) {
      columns.push_back(static_cast<int>(column));
      values.push_back(x(i, column) = column < 6 ? random.uniform() : random.uniform() / 10);
    }
    starts.push_back(static_cast<int>(values.size()));
  }
  const kseed::CsrView<double> sparse(values.data(), columns.data(), starts.data(), n, 120);
  for (const Path& path : every_path(12))
    CHECK(fit_by(path, sparse, 12, {}).labels == fit_by(path, x, 12, {}).labels);
}

TEST_CASE("every path keeps a center at each lone row, also among sorted rows") {
  Random random(3);
  const auto x = tabulate<double>(3000, 3, [&](size_t i, size_t j) {
    if (i % 1000 == 500) return j == i / 1000 ? 30.0 : 0.0;
    return j == 0 ? static_cast<double>(i) / 1000 : random.uniform();
  });
  for (const Path& path : every_path(12)) {
    const auto fit = fit_by(path, x, 12, {});
    for (const size_t row : {500, 1500, 2500})
      CHECK(squared_distance(x.row(row), fit.centers.row(static_cast<size_t>(fit.labels[row])),
                             3) == 0);
  }
}

TEST_CASE("annealing and shortlists may keep to inverted lists") {
  Random random(4);
  const size_t k = 2048;
  // A plane, in enough columns that a search without lists scores every center.
  const auto x = tabulate<double>(
      4 * k, 40, [&](size_t, size_t j) { return random.uniform() / (j < 2 ? 1 : 100); });
  const auto fit_with = [&](bool has_lists) {
    Path path = path_of(Method::anneal_and_hartigan, k);
    path.plan.seeds = {k, 64};
    path.plan.seeds.has_lists = path.plan.seeds.keeps_probes = has_lists;
    path.plan.loss = 0.003;
    path.plan.draws = 24 * k;
    path.plan.steps = 9;
    path.plan.streams = false;
    path.stages.erase("merging seeds");
    return fit_by(path, x, k, {});
  };
  const auto listed = fit_with(true);
  const auto full = fit_with(false);
  CHECK(listed.inertia < 1.03 * full.inertia);
  CHECK(3 * listed.n_distances < 2 * full.n_distances);
}

TEST_CASE("annealing hands on its start where that costs less") {
  Random random(7);
  const auto x = uniform<double>(random, 4000, 6);
  const size_t k = 40;
  const auto start_by = [&](const Plan& plan) {
    const kseed::KMeansOptions options;
    detail::Fit fit(detail::source_of(x), k, options);
    detail::Random stream(7);
    const detail::Centers centers = default_start(fit.points(), k, plan, stream).centers;
    return std::vector<double>(centers[0], centers[0] + k * 6);
  };
  Plan plan = path_of(Method::anneal, k).plan;
  Plan merge_alone = plan;
  merge_alone.method = Method::merge;
  CHECK(start_by(plan) != start_by(merge_alone));
  // One step of two rows a center scatters them.
  plan.draws = 2 * k;
  plan.steps = 1;
  CHECK(start_by(plan) == start_by(merge_alone));
}

TEST_CASE("streaming gives the bits of Lloyd with bounds, over several windows") {
  Random random(5);
  const auto x = uniform<float>(random, 140'000, 2);
  kseed::KMeansOptions options;
  options.max_iter = 3;
  options.n_threads = 1;
  const auto expected = kseed::lloyd(x, first_rows(x, 5), options);
  detail::Fit fit(detail::source_of(x), 5, options);
  detail::Lloyd lloyd(fit.points(), centers_at(fit.points(), {0, 1, 2, 3, 4}, 5),
                      std::make_unique<detail::StreamingLabeler>(fit.points()),
                      detail::Stopping(options));
  const auto found = detail::to_clustering<float>(lloyd.run(), fit.points().job());
  CHECK(found.centers == expected.centers);
  CHECK(found.labels == expected.labels);
  CHECK(found.inertia == expected.inertia);
}

TEST_CASE("a default fit of one column has no other stage") {
  Random random(6);
  const auto x = uniform<double>(random, 70'000, 1);
  const Path path = {detail::plan_fit({x.rows(), 1, 9}, 1e-4, 300), {}};
  const auto fit = fit_by(path, x, 9, {});
  CHECK(fit.labels == naive::assign(x, fit.centers).labels);
}

TEST_CASE("the method follows the shape, as the table in plan.hpp says") {
  const auto method = [](detail::Shape shape) { return plan_fit(shape, 1e-4, 300).method; };
  CHECK(method({1000, 1, 5}) == Method::one_column);
  CHECK(method({1000, 1, 5, true}) == Method::merge);
  CHECK(method({300'000, 60'000, 100, false, true}) == Method::sparse);
  CHECK(method({32'000, 256, 1024}) == Method::merge_and_hartigan);
  CHECK(method({32'000, 15, 1024}) == Method::merge);
  CHECK(method({7999, 10, 5}) == Method::merge);
  CHECK(method({8000, 10, 5}) == Method::anneal);
  CHECK(method({512'000, 48, 256}) == Method::anneal_and_hartigan);
  CHECK(method({512'001, 48, 256}) == Method::anneal);
  CHECK(method({2'048'000, 48, 256}) == Method::anneal);
  CHECK(method({2'048'001, 48, 256}) == Method::sample);
  CHECK(detail::plan_fit({12'000'000, 48, 256}, 1e-4, 300).draws == 1'000'000);
}

TEST_CASE("1% more rows change no budget of a method by more than 10%") {
  for (const auto& [d, k] : {std::pair<size_t, size_t>{2, 3}, {8, 150}, {128, 100}, {768, 1024}}) {
    for (size_t n = 8000; n < 30'000'000; n += n / 100) {
      const Plan one = detail::plan_fit({n, d, k}, 1e-4, 300);
      const Plan other = detail::plan_fit({n + n / 100, d, k}, 1e-4, 300);
      if (one.method != other.method) continue;
      REQUIRE(close(static_cast<double>(one.draws), static_cast<double>(other.draws), 0.1));
      REQUIRE(close(static_cast<double>(one.steps), static_cast<double>(other.steps), 0.1));
      REQUIRE(close(static_cast<double>(one.seeds.n_seeds),
                    static_cast<double>(other.seeds.n_seeds), 0.1));
      REQUIRE(close(one.least_sweep_gain, other.least_sweep_gain, 0.1));
      REQUIRE(close(one.least_update_gain, other.least_update_gain, 0.1));
    }
  }
}

TEST_CASE("a larger tol, or fewer iterations, never plan more work") {
  for (const detail::Shape shape : {detail::Shape{20'000, 16, 26},
                                    {12'000'000, 48, 256},
                                    {500'000, 128, 4096},
                                    {32'000, 256, 1024}}) {
    const Plan usual = plan_fit(shape, 1e-4, 300);
    const Plan rough = plan_fit(shape, 1e-2, 300);
    CHECK(rough.draws + rough.seeds.n_seeds < usual.draws + usual.seeds.n_seeds);
    CHECK(rough.least_update_gain > usual.least_update_gain);
    const Plan brief = plan_fit(shape, 1e-4, 1);
    CHECK((brief.draws <= shape.n && brief.rounds == 1 && brief.most_sweeps == 2));
    const Plan exact = plan_fit(shape, 0, 300);
    CHECK((exact.draws >= usual.draws && exact.least_update_gain == 0 && !exact.streams));
  }
}

TEST_CASE("a broken precondition throws, and names itself") {
  CHECK_THROWS_WITH_AS(detail::Random(0).below(0), doctest::Contains("count > 0"),
                       detail::AssertionFailure);
}

}  // namespace
