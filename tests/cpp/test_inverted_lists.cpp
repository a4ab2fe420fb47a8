// Searches through the lists of a few cells, and the seeds that are drawn cell by cell.
#include <memory>
#include <numeric>
#include <set>
#include <utility>

#include "emulated_filters.hpp"
#include "problem.hpp"

namespace {

using namespace naive;
using detail::Neighbor;

// The `count` nearest of those rows of `targets` that are `wanted`.
template <class Wanted>
std::vector<Neighbor> nearest_among(const double* row, const Matrix<double>& targets, size_t count,
                                    const Wanted& wanted) {
  std::vector<Neighbor> all;
  for (size_t c = 0; c < targets.rows(); ++c) {
    if (wanted(c))
      all.emplace_back(squared_distance(row, targets.row(c), targets.cols()), static_cast<int>(c));
  }
  std::sort(all.begin(), all.end());
  all.resize(std::min(count, all.size()));
  return all;
}

// A row whose lists are too short gets the nearest of all the centers.
std::vector<Neighbor> nearest_in_lists(const double* row, const Matrix<double>& cells,
                                       const Matrix<double>& centers, const std::vector<int>& homes,
                                       size_t n_probes, size_t count) {
  const auto any = [](size_t) { return true; };
  std::set<int> probed;
  for (const Neighbor& cell : nearest_among(row, cells, n_probes, any)) probed.insert(cell.second);
  const auto found =
      nearest_among(row, centers, count, [&](size_t c) { return probed.count(homes[c]) > 0; });
  return found.size() == count ? found : nearest_among(row, centers, count, any);
}

void check_search(const Matrix<double>& x, const Matrix<double>& cells,
                  const Matrix<double>& centers) {
  Problem problem(x);
  const auto homes = naive::assign(centers, cells).labels;
  const auto packed_cells = problem.read(cells);
  for (const auto& sizes : {std::pair<size_t, size_t>(1, 1), {1, 8}, {10, 1}, {10, 8}}) {
    const size_t count = sizes.second;
    detail::Buffer<detail::CellIndex> table;
    auto probes =
        find_probes(problem.points, problem.points.all(), packed_cells, sizes.first, table);
    if (sizes.first == 10 && count == 1) probes = probes.for_other_rows();
    std::vector<std::vector<Neighbor>> found(x.rows());
    std::vector<int> turns(x.rows());
    for_each_probed(problem.points, probes, problem.read(centers), count,
                    [&](detail::RowInTurn each, const Neighbor* nearest) {
                      found[each.row].insert(found[each.row].end(), nearest, nearest + count);
                      ++turns[each.turn];
                    });
    REQUIRE(turns == std::vector<int>(x.rows(), 1));
    for (size_t row = 0; row < x.rows(); row += 7)
      REQUIRE(found[row] ==
              nearest_in_lists(x.row(row), cells, centers, homes, sizes.first, count));
  }
}

TEST_CASE("a search by probes is exact among the probed lists, with any filter") {
  Random random(1);
  // Whole numbers make distances exact. Few values make them tie, and leave lists empty.
  for (const auto& shape : {std::pair<size_t, size_t>(2, 3), {3, 40}, {40, 9}}) {
    const auto draw = [&](size_t n) {
      return tabulate<double>(n, shape.first, [&](size_t, size_t) {
        return static_cast<double>(random.below(shape.second));
      });
    };
    const auto x = draw(2500);
    const auto cells = draw(24);
    const auto centers = draw(500);
    const emulated::Using none(nullptr);
    check_search(x, cells, centers);
    if (emulated::unless_quantized().data) continue;
    for (const auto& filter : emulated::quantized_filters()) {
      const emulated::Using chosen(&filter);
      check_search(x, cells, centers);
    }
  }
}

TEST_CASE("a search by probes is exact with rows and centers too far for the filter") {
  Random random(2);
  const auto draw = [&](size_t n) {
    return tabulate<double>(n, 5, [&](size_t i, size_t j) {
      return static_cast<double>(random.below(30)) + (i % 97 == 7 && j == 0 ? 0x1p70 : 0);
    });
  };
  const auto x = draw(2500);
  const auto cells = draw(24);
  check_search(x, cells, draw(500));
}

TEST_CASE("a search by probes covers several windows, with a table, a selection or neither") {
  Random random(6);
  Problem problem(grid<double>(random, 270'000, 2, 500));
  const auto cells = grid<double>(random, 12, 2, 500);
  const auto centers = grid<double>(random, 90, 2, 500);
  const auto homes = naive::assign(centers, cells).labels;
  const auto packed_cells = problem.read(cells);
  detail::Buffer<detail::CellIndex> table;
  const auto probes = find_probes(problem.points, problem.points.all(), packed_cells, 2, table);
  std::vector<size_t> same(problem.x.rows());
  std::iota(same.begin(), same.end(), 0);
  for (const auto& each : {probes, probes.select(same.data()), probes.for_other_rows()}) {
    std::vector<std::int32_t> labels(same.size());
    label_by_probes(problem.points, each, problem.read(centers), labels.data());
    for (size_t row = 0; row < same.size(); row += 61)
      REQUIRE(labels[row] ==
              nearest_in_lists(problem.x.row(row), cells, centers, homes, 2, 1)[0].second);
  }
}

TEST_CASE("Lloyd through the lists ends with their labels, or with exact ones") {
  Random random(7);
  Problem problem(uniform<double>(random, 3000, 6));
  const auto cells = uniform<double>(random, 20, 6);
  const auto packed_cells = problem.read(cells);
  auto start = first_rows(problem.x, 100);
  start(3, 0) = 50;  // it has no row
  for (const bool ends_exactly : {false, true}) {
    auto labeler = std::make_unique<detail::ProbingLabeler>(
        problem.points, detail::Probes{&packed_cells, 2}, ends_exactly);
    const auto fit =
        detail::Lloyd(problem.points, problem.read(start), std::move(labeler), {50, 1e-3}).run();
    const auto centers = as_matrix(fit.model.centers());
    const auto exact = naive::assign(problem.x, centers);
    CHECK((fit.labels == exact.labels) == ends_exactly);
    CHECK(fit.converged);
    CHECK(std::set<int>(fit.labels.begin(), fit.labels.end()).size() == 100);
    double cost = 0;
    for (size_t row = 0; row < 3000; ++row)
      cost += squared_distance(problem.x.row(row),
                               centers.row(static_cast<size_t>(fit.labels[row])), 6);
    CHECK(close(fit.inertia, cost, 1e-12));
    CHECK(cost < 1.1 * kseed::lloyd(problem.x, start).inertia);
  }
}

TEST_CASE("one empty cluster among very many is refilled without another pass") {
  Random random(8);
  Problem problem(uniform<double>(random, 4000, 12));
  auto start = kseed::lloyd(problem.x, first_rows(problem.x, 1100)).centers;
  start(5, 0) = 50;
  const auto fit =
      detail::Lloyd(problem.points, problem.read(start),
                    std::make_unique<detail::StreamingLabeler>(problem.points), {50, 5e-3})
          .run_unless_converged();
  const auto exact = naive::assign(problem.x, as_matrix(fit.model.centers()));
  CHECK(fit.labels == exact.labels);
  CHECK(close(fit.inertia, dot(exact.costs, problem.weights), 1e-12));
  CHECK(std::set<int>(fit.labels.begin(), fit.labels.end()).size() == 1100);
  CHECK(problem.job.distances() < 4000 * 1200);
}

TEST_CASE("a short list is sorted by rank, unless distances tie") {
  Random random(9);
  for (size_t count = 0; count < 70; ++count) {
    std::vector<Neighbor> list(count);
    for (size_t i = 0; i < count; ++i) list[i] = {random.uniform(), static_cast<int>(i)};
    if (count % 5 == 4) list[0].first = list[3].first * (1 + 1e-15);
    auto expected = list;
    const bool is_sortable = count < 64 && count % 5 != 4;
    if (is_sortable) std::sort(expected.begin(), expected.end());
    CHECK(detail::sort_by_rank(list.data(), count) == is_sortable);
    CHECK(list == expected);
  }
}

TEST_CASE("few probes lose little on a plane, and none are taken on noise") {
  for (const size_t d : {2, 48}) {
    Random random(3);
    Problem problem(uniform<double>(random, 1500, d));
    const auto given = uniform<double>(random, 6000, d);
    const auto centers = problem.read(given);
    detail::CoarseQuantizer quantizer(problem.points, problem.read(first_rows(problem.x, 90)),
                                      true);
    const detail::Probes probes = quantizer.probes_for(centers, 0.002);
    REQUIRE(probes.empty() == (d == 48));
    CHECK(probes.count <= 4);
    std::vector<double> costs(problem.x.rows());
    for_each_probed(
        problem.points, probes, centers, 1,
        [&](detail::RowInTurn each, const Neighbor* nearest) { costs[each.row] = nearest->first; });
    CHECK(dot(costs, problem.weights) <
          1.02 * dot(naive::assign(problem.x, given).costs, problem.weights));
  }
}

TEST_CASE("what a full cell cannot take goes to the others") {
  using Counts = std::vector<size_t>;
  CHECK(detail::apportion(33, {0.5, 0.25, 0.25}, {99, 99, 99}) == Counts{16, 8, 8});
  CHECK(detail::apportion(33, {0.98, 0.01, 0.01, 0}, {3, 99, 99, 0}) == Counts{3, 15, 15, 0});
  CHECK(detail::apportion(33, {0.5, 0.5}, {2, 3}) == Counts{2, 3});
}

TEST_CASE("seeds by cell are distinct rows of positive weight, and cost what k-means++'s do") {
  Random random(4);
  const auto x = blobs<double>(random, 6000, 3, 12);
  std::vector<double> weights(x.rows());
  for (double& weight : weights) weight = static_cast<double>(random.below(3));
  Problem problem(x, weights, kseed::Metric::euclidean);
  const auto cost_of = [&](const std::vector<size_t>& rows) {
    return cost_of_centers(problem.points, centers_at(problem.points, rows, rows.size()));
  };
  detail::Random stream(4);
  const auto cells =
      centers_at(problem.points, choose_plusplus(problem.points, 20, {}, stream), 20);
  const auto rows = choose_by_cell(problem.points, cells, 600, stream);
  CHECK(rows.size() > 590);
  CHECK(rows.size() <= 600);
  CHECK(std::set<size_t>(rows.begin(), rows.end()).size() == rows.size());
  for (const size_t row : rows) REQUIRE(weights[row] > 0);
  CHECK(cost_of(rows) < 1.1 * cost_of(choose_plusplus(problem.points, 600, {}, stream)));
}

TEST_CASE("a merge through the lists ends near the exact one, after far fewer distances" *
          doctest::test_suite("large")) {
  Random random(5);
  Problem problem(uniform<double>(random, 20'000, 3));
  const auto cells = problem.read(first_rows(problem.x, 200));
  const auto merge_with = [&](size_t n_probes) {
    const auto before = problem.job.distances();
    const auto merged =
        merge_down(problem.read(problem.x), problem.weights, 9000, problem.job, {&cells, n_probes});
    const auto distances = problem.job.distances() - before;
    return std::pair(cost_of_centers(problem.points, merged.centers), distances);
  };
  const auto exact = merge_with(0);
  const auto listed = merge_with(3);
  CHECK(listed.first < 1.01 * exact.first);
  CHECK(4 * listed.second < exact.second);
}

}  // namespace
