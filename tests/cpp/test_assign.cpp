// assign and cost against brute force.
#include <limits>

#include "naive.hpp"
#include "strains.hpp"

namespace {

using namespace naive;

// Calls check(n, d, k) with each edge size in each place, beside small and ragged other sizes.
template <class Check>
void for_edge_shapes(Check check) {
  const auto run = [&](size_t n, size_t d, size_t k) {
    INFO("n = ", n, ", d = ", d, ", k = ", k);
    check(n, d, k);
  };
  for (size_t n = 1; n <= 9; ++n) {
    for (size_t d = 1; d <= 9; ++d) {
      for (size_t k = 1; k <= 9; ++k) run(n, d, k);
    }
  }
  for (const size_t edge : kEdgeSizes) {
    for (const size_t other : {2, 19, 37}) {
      run(edge, other, other);
      run(other, edge, other);
      run(other, other, edge);
    }
  }
  for (const size_t edge : {511, 512, 513, 1023, 1024, 1025, 4097}) {
    run(edge, 5, 11);
    run(13, edge, 11);
    run(13, 5, edge);
  }
}

template <class T>
void check_assign(const Matrix<T>& x, const Matrix<T>& centers) {
  const auto expected = naive::assign(x, centers);
  const auto found = kseed::assign(x.view(), centers);
  REQUIRE(found.labels == expected.labels);
  REQUIRE(std::equal(found.costs.begin(), found.costs.end(), expected.costs.begin(),
                     expected.costs.end(), [](double a, double b) { return close(a, b); }));
}

// Far enough from the origin that the expanded formula keeps no digit of a unit distance.
template <class T>
constexpr double kFarOffset = sizeof(T) == sizeof(float) ? 1e5 : 1e12;

TEST_CASE_TEMPLATE("assign matches brute force around each tile edge", T, float, double) {
  Random random(1);
  for (const double offset : {0.0, kFarOffset<T>}) {
    CAPTURE(offset);
    for_edge_shapes([&](size_t n, size_t d, size_t k) {
      const auto x = uniform<T>(random, n, d, offset);
      check_assign(x, uniform<T>(random, k, d, offset));
    });
  }
}

TEST_CASE_TEMPLATE("ties go to the lower index", T, float, double) {
  Random random(2);
  for (const double offset : {0.0, -kFarOffset<T>}) {
    CAPTURE(offset);
    for_edge_shapes([&](size_t n, size_t d, size_t k) {
      const auto x = grid<T>(random, n, d, offset);
      check_assign(x, grid<T>(random, k, d, offset));
    });
  }
}

// Its upper bound and the one on all other centers are what Lloyd skips rows by.
size_t count_wrong_nearest(const Strain& strain, size_t& n_without_scores) {
  namespace detail = kseed::detail;
  const kseed::CommonOptions options;
  detail::Job job(options);
  detail::Points points(detail::Data(detail::source_of(strain.x)), job);
  const auto centers = read_centers(detail::source_of(strain.centers), points);
  detail::Block& block = points.block();
  block.load(points.all());
  size_t n_right = 0;
  for_each_nearest_in_block(block, centers, centers.all(), [&](auto& tile, auto& nearest) {
    n_without_scores += tile.scores == nullptr ? 1 : 0;
    for (size_t lane = 0; lane < tile.lanes; ++lane) {
      std::vector<std::pair<double, std::int32_t>> ranked(centers.size());
      for (size_t center = 0; center < centers.size(); ++center)
        ranked[center] = {block.distance(tile.first_slot + lane, centers, center), center};
      std::sort(ranked.begin(), ranked.end());
      const double unit = points.scaling().scale() * points.scaling().scale();
      const double clamped = std::min(ranked[0].first * unit, 1e38);  // as float_above does
      const bool holds =
          clamped <= nearest.upper[lane] && nearest.others[lane] <= ranked[1].first * unit;
      n_right += holds && nearest.label[lane] == ranked[0].second ? 1 : 0;
    }
  });
  return points.size() - n_right;
}

TEST_CASE("on few columns, the lowest scores alone give right labels and bounds") {
  size_t n_without_scores = 0;
  for (size_t d = 1; d <= kseed::detail::kMostFusedColumns; ++d) {
    for (const size_t k : {2, 29}) {
      for (const Strain& strain : strains(250, d, k)) {
        INFO(strain.name, ", d = ", d, ", k = ", k);
        CHECK(count_wrong_nearest(strain, n_without_scores) == 0);
      }
    }
  }
  CHECK((n_without_scores > 0) == (kseed::detail::kernels().filter.lowest_scores != nullptr));
}

TEST_CASE_TEMPLATE("rows at and just beside the midpoint of two centers", T, float, double) {
  Random random(3);
  // Each row is exact in T, so a nudge of zero is a true tie.
  const double nudge = sizeof(T) == sizeof(float) ? 0x1p-20 : 0x1p-34;
  for_edge_shapes([&](size_t n, size_t d, size_t k) {
    const auto centers = grid<T>(random, k, d);
    check_assign(tabulate<T>(n, d,
                             [&](size_t i, size_t j) {
                               const double side = j == i % d ? static_cast<double>(i % 3) - 1 : 0;
                               const double sum = centers(i % k, j) + centers((7 * i + 1) % k, j);
                               return sum / 2 + side * nudge;
                             }),
                 centers);
  });
}

TEST_CASE_TEMPLATE("tight clusters on far-apart islands, which no shift helps", T, float, double) {
  Random random(4);
  const auto island = [&](size_t i, size_t) {
    return (i % 2 == 0 ? kFarOffset<T> : -kFarOffset<T>)+random.uniform();
  };
  for_edge_shapes([&](size_t n, size_t d, size_t k) {
    const auto x = tabulate<T>(n, d, island);
    check_assign(x, tabulate<T>(k + 1, d, island));
  });
}

TEST_CASE("values whose squares overflow or underflow float32") {
  Random random(5);
  for (const double scale : {1e-42, 1e-30, 1e-21, 1e19, 1e30, 3e38}) {
    CAPTURE(scale);
    const auto x = uniform<float>(random, 101, 7, -scale, 2 * scale);
    check_assign(x, uniform<float>(random, 35, 7, -scale, 2 * scale));
  }
  for (const double scale : {1e-140, 1e-42, 1e-21, 1e19, 1e40, 1e140}) {
    CAPTURE(scale);
    const auto x = uniform<double>(random, 101, 7, -scale, 2 * scale);
    check_assign(x, uniform<double>(random, 35, 7, -scale, 2 * scale));
  }
}

TEST_CASE_TEMPLATE("cost is the weighted sum of squared distances", T, float, double) {
  Random random(6);
  for_edge_shapes([&](size_t n, size_t d, size_t k) {
    const double offset = n % 2 == 0 ? 0 : kFarOffset<T>;
    const auto x = uniform<T>(random, n, d, offset);
    const auto centers = uniform<T>(random, k, d, offset);
    const auto costs = naive::assign(x, centers).costs;
    REQUIRE(close(kseed::cost(x.view(), centers), dot(costs, std::vector<double>(n, 1))));

    const auto weights = uneven_weights(random, n);
    kseed::CostOptions options;
    options.sample_weight = weights;
    REQUIRE(close(kseed::cost(x.view(), centers, options), dot(costs, weights)));
  });
}

TEST_CASE("any layout and element type gives the answer of contiguous rows") {
  Random random(7);
  const size_t n = 301;
  const size_t d = 11;
  const auto x = grid<float>(random, n, d);
  const auto centers = uniform<float>(random, 19, d, 0, 2);
  const auto expected = kseed::assign(x.view(), centers);
  const auto check_view = [&](auto view) {
    const auto found = kseed::assign(view, centers);
    CHECK(found.labels == expected.labels);
    CHECK(found.costs == expected.costs);
  };

  const auto columns = tabulate<float>(d, n, [&](size_t j, size_t i) { return x(i, j); });
  check_view(kseed::MatrixView<float>(columns.data(), n, d, 1, n));

  const float gap = std::numeric_limits<float>::quiet_NaN();
  const auto padded =
      tabulate<float>(n, d + 1, [&](size_t i, size_t j) { return j < d ? x(i, j) : gap; });
  check_view(kseed::MatrixView<float>(padded.data(), n, d, d + 1, 1));

  const std::vector<std::uint8_t> bytes(x.data(), x.data() + n * d);
  check_view(kseed::MatrixView<std::uint8_t>(bytes.data(), n, d));
}

}  // namespace
