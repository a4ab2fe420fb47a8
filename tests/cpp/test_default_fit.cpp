// The plan of a default fit, and each of its paths on small data. CI runs this under sanitizers.
#include <set>
#include <string>

#include "naive.hpp"

namespace {

using namespace naive;
namespace detail = kseed::detail;
using detail::Hartigan;
using detail::Plan;
using Stages = std::set<std::string>;

struct Path {
  Plan plan;
  Stages stages;  // besides seeding and iterating
};

std::vector<Path> every_path(size_t k) {
  Plan merged;
  merged.seeds = {4 * k};
  merged.most_sweeps = 20;
  merged.least_sweep_gain = merged.least_lloyd_gain = 1e-4;

  Plan shortlists = merged;
  shortlists.seeds = {4 * k, 8, true, 24 * k};
  shortlists.hartigan = Hartigan::on_shortlists;
  shortlists.rounds = 3;
  shortlists.streams = true;

  Plan sparse = shortlists;
  sparse.seeds.by_hartigan = true;
  sparse.hartigan = Hartigan::on_sparse_rows;

  Plan annealed = merged;
  annealed.seeds = {k, 4};
  annealed.draws = 400 * k;
  annealed.steps = 40;

  Plan both = annealed;
  both.hartigan = Hartigan::on_shortlists;

  Plan sampled = annealed;
  sampled.seeds = {2 * k, 8, true};
  sampled.sample_rows = 60 * k;
  sampled.streams = true;

  const std::string hartigan = detail::kHartiganStage;
  return {
      {merged, {"merging seeds"}},           {shortlists, {"merging seeds", hartigan}},
      {sparse, {"merging seeds", hartigan}}, {annealed, {"annealing"}},
      {both, {"annealing", hartigan}},       {sampled, {"sampling", "merging seeds", "annealing"}}};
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
  auto [centers, setup] = default_start(fit.points(), k, path.plan, random);
  auto result = detail::to_clustering<double>(
      solve_lloyd(fit.points(), std::move(centers), options, std::move(setup)), fit.points().job());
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
  const size_t k = 1024;
  const auto x = uniform<double>(random, 8 * k, 2);
  Path path = every_path(k)[4];
  path.plan.seeds = {k, 64, true};
  path.plan.draws = 24 * k;
  path.plan.steps = 9;
  const auto listed = fit_by(path, x, k, {});
  path.plan.seeds.within_cells = false;
  const auto full = fit_by(path, x, k, {});
  CHECK(listed.inertia < 1.03 * full.inertia);
  CHECK(2 * listed.n_distances < full.n_distances);
}

TEST_CASE("streaming gives the bits of Lloyd with bounds, over several windows") {
  Random random(5);
  const auto x = uniform<float>(random, 140'000, 2);
  kseed::KMeansOptions options;
  options.max_iter = 3;
  options.n_threads = 1;
  const auto expected = kseed::lloyd(x, first_rows(x, 5), options);
  detail::Fit fit(detail::source_of(x), 5, options);
  detail::LloydSetup setup;
  setup.streams = true;
  const auto found = detail::to_clustering<float>(
      solve_lloyd(fit.points(), centers_at(fit.points(), {0, 1, 2, 3, 4}, 5), options,
                  std::move(setup)),
      fit.points().job());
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

TEST_CASE("the plan follows the shape") {
  const auto usual = [](detail::Shape shape) { return plan_fit(shape, 1e-4, 300); };
  const Plan small = usual({1000, 10, 5});
  CHECK((small.seeds.n_seeds == 20 && small.draws == 0 && small.least_lloyd_gain == 0));
  const Plan tall = usual({12'000'000, 48, 256});
  CHECK((tall.sample_rows == 1'000'000 && tall.streams && tall.hartigan == Hartigan::none));
  const Plan wide = usual({500'000, 128, 4096});
  CHECK((wide.sample_rows == 0 && wide.draws == 1'000'000 &&
         wide.hartigan == Hartigan::on_shortlists));
  const Plan few_rows = usual({32'000, 256, 1024});
  CHECK((few_rows.draws == 0 && few_rows.seeds.n_seeds == 4096 && few_rows.rounds == 3));
  const Plan text = usual({300'000, 60'000, 100, false, true});
  CHECK((text.draws == 0 && text.hartigan == Hartigan::on_sparse_rows));
  CHECK(usual({size_t{1} << 40U, 2, 2}).sample_rows < UINT32_MAX);
}

TEST_CASE("a larger tol, or fewer iterations, never plan more work") {
  for (const detail::Shape shape : {detail::Shape{20'000, 16, 26},
                                    {12'000'000, 48, 256},
                                    {500'000, 128, 4096},
                                    {32'000, 256, 1024}}) {
    const Plan usual = plan_fit(shape, 1e-4, 300);
    const Plan rough = plan_fit(shape, 1e-2, 300);
    CHECK(rough.draws + rough.seeds.n_seeds < usual.draws + usual.seeds.n_seeds);
    CHECK(rough.least_lloyd_gain > usual.least_lloyd_gain);
    const Plan brief = plan_fit(shape, 1e-4, 1);
    CHECK((brief.draws <= shape.n && brief.rounds == 1 && brief.most_sweeps == 2));
    const Plan exact = plan_fit(shape, 0, 300);
    CHECK((exact.draws >= usual.draws && exact.least_lloyd_gain == 0 && !exact.streams));
  }
}

TEST_CASE("a broken precondition throws, and names itself") {
  CHECK_THROWS_WITH_AS(detail::Random(0).below(0), doctest::Contains("count > 0"),
                       detail::AssertionFailure);
}

}  // namespace
