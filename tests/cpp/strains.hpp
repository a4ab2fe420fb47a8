// Rows and centers built to strain the error bound of a filter.
#pragma once

#include <string>

#include "naive.hpp"

namespace naive {

struct Strain {
  std::string name;
  Matrix<double> x;
  Matrix<double> centers;
};

inline std::vector<Strain> strains(size_t n, size_t d, size_t k) {
  Random random(n + d + k);
  std::vector<Strain> all;
  const auto add = [&](const char* name, auto value) {
    all.push_back({name, tabulate<double>(n, d, value), tabulate<double>(k, d, value)});
  };
  const auto noise = [&] { return random.uniform() - 0.5; };
  const auto power = [](size_t step, int each) {
    return std::ldexp(1.0, static_cast<int>(step) * each);
  };
  add("noise", [&](size_t, size_t) { return noise(); });
  add("columns of many scales", [&](size_t, size_t j) { return noise() * power(j % 9, 5); });
  add("rows of many scales", [&](size_t i, size_t) { return noise() * power(i % 11, -14) * 1e20; });
  add("subnormals", [&](size_t i, size_t) { return noise() * (i % 3 == 0 ? 1e-41 : 1); });
  add("islands", [&](size_t i, size_t j) { return noise() + ((i + j) % 3 == 0 ? 1e5 : 0); });
  add("a steep spectrum",
      [&](size_t, size_t j) { return noise() / static_cast<double>(1 + j * j); });
  add("a huge offset", [&](size_t, size_t j) { return 1e9 + noise() * power(j % 16, -1); });
  add("a tiny scale", [&](size_t, size_t j) { return 1e-100 * noise() * power(j % 16, -1); });
  // Every rounding errs the same way, and sums are as large as they can be.
  add("equal columns", [&](size_t i, size_t) { return std::sin(static_cast<double>(i * i)); });
  add("pairs of columns", [&](size_t i, size_t j) {
    return j % 4 < 2 ? static_cast<double>(i % 3) - 1 + noise() / 99 : 0;
  });
  add("two columns each",
      [&](size_t i, size_t j) { return j < 2 ? static_cast<double>(i % 3) - 1 : 0; });
  add("one column each", [&](size_t i, size_t j) { return i % d == j ? 1 + noise() : 0; });
  const auto centers = uniform<double>(random, k, d);
  const auto midpoint = [&](size_t i, size_t j) {
    return (centers(i % k, j) + centers(i / k % k, j)) / 2 + 1e-9 * noise();
  };
  all.push_back({"midpoints", tabulate<double>(n, d, midpoint), centers});
  return all;
}

// How many scores of a sketch, or of the float filter, fail to bracket the exact distance.
template <class MakeSketch>
size_t count_unbracketed(const Strain& strain, const MakeSketch& make_sketch) {
  namespace detail = kseed::detail;
  const kseed::CommonOptions options;
  detail::Job job(options);
  detail::Points points(detail::Data(detail::source_of(strain.x)), job);
  const auto centers = read_centers(detail::source_of(strain.centers), points);
  const detail::Sketch sketch = make_sketch(centers, job);
  // Backwards, so that items have to be gathered.
  std::vector<std::int32_t> order(centers.all().indices, centers.all().indices + centers.size());
  std::reverse(order.begin() + static_cast<std::ptrdiff_t>(order.size() / 2), order.end());
  std::atomic<size_t> faults{0};
  points.for_each_block(points.all(), 0, [&](detail::Block& block, size_t offset) {
    block.for_each_tile(centers, {order.data(), order.size(), sketch}, [&](const auto& tile) {
      for (size_t at = 0; at < order.size() * tile.lanes; ++at) {
        const size_t tile_row = at / tile.lanes;
        const size_t lane = at % tile.lanes;
        const auto center = static_cast<size_t>(order[tile_row]);
        const double exact = squared_distance(strain.x.row(offset + tile.first_slot + lane),
                                              strain.centers.row(center), points.dims()) *
                             points.scaling().scale() * points.scaling().scale();
        const float score = tile.scores[tile_row * detail::kPanel + lane];
        const float rough = points.scaling().upper_bound_from_score(score, tile.slack[lane]);
        const bool holds =
            score <= exact && exact <= detail::upper_end(centers, tile, lane, center, score);
        faults += holds && (sketch || rough < 0 || exact <= rough) ? 0 : 1;
      }
    });
  });
  return faults;
}

}  // namespace naive
