// Choosing k, and the optimum in one column.
#include <numeric>

#include "functions.hpp"

namespace {

using namespace naive;

TEST_CASE("choose_k sorts the ks, and names the number of clear clusters") {
  Random random(1);
  const auto x = tabulate<float>(900, 2, [&](size_t i, size_t j) {
    return static_cast<double>(j == 0 ? i % 2 : i % 3) * 10 + random.uniform();
  });
  const auto choice = kseed::choose_k(x, {9, 8, 7, 6, 5, 4, 3, 2, 2});
  CHECK(choice.ks == std::vector<size_t>{2, 3, 4, 5, 6, 7, 8, 9});
  CHECK(choice.best_k == 6);
  CHECK(choice.stands_out);
  CHECK(choice.clustering.labels == assign(x, choice.clustering.centers).labels);
  CHECK(choice.centers[4] == choice.clustering.centers);
  const auto judged = kseed::choose_k(x, {5, 6, 7}, {}, kseed::Score::silhouette);
  CHECK(judged.best_k == 6);
  CHECK(close(judged.scores[1], kseed::silhouette_score(x, judged.clustering.labels), 1e-9));
  CHECK_REFUSED(kseed::choose_k(x, {}), "ks is empty");
  CHECK_REFUSED(kseed::choose_k(x, {0, 2}), "at least 1");
}

TEST_CASE("the tables of bins give the scatter of any segment") {
  Random random(2);
  for (const size_t size : {1, 2, 37, 8193, 70001}) {
    kseed::detail::Buffer<kseed::detail::Bin> bins(size);
    for (size_t i = 0; i < size; ++i) bins[i] = {2, 1e12 + static_cast<double>(i), 0, 0};
    const kseed::detail::BinTable table(bins);
    const kseed::detail::PrefixTable sums(bins);
    for (int trial = 0; trial < 500; ++trial) {
      const size_t first = random.below(size);
      const size_t count = 1 + random.below(std::min(size - first, trial % 2 == 0 ? size : 50));
      const auto n = static_cast<double>(count);
      CHECK(close(table.scatter(first, first + count), (n * n * n - n) / 6, 1e-11));
      if (sums.resolves((n * n * n - n) / 6))
        CHECK(close(sums.scatter(first, first + count), (n * n * n - n) / 6, 1e-8));
    }
  }
}

TEST_CASE("one column gets the best of all the ways to cut it") {
  Random random(3);
  constexpr size_t kRows = 11;
  double value = 0;
  const auto x = tabulate<double>(
      kRows, 1, [&](size_t, size_t) { return value += static_cast<double>(1 + random.below(3)); });
  std::vector<double> best(kRows + 1, 1e300);
  for (unsigned cuts = 1U << (kRows - 1); cuts < 1U << kRows; ++cuts) {
    double cost = 0;
    size_t k = 0;
    for (size_t first = 0, end = 1; end <= kRows; ++end) {
      if ((cuts >> (end - 1) & 1U) == 0) continue;
      const double mean =
          std::accumulate(x.row(first), x.row(end), 0.0) / static_cast<double>(end - first);
      for (; first < end; ++first) cost += squared_distance(x.row(first), &mean, 1);
      ++k;
    }
    best[k] = std::min(best[k], cost);
  }
  for (size_t k = 1; k <= kRows; ++k) CHECK(close(kseed::kmeans(x, k).inertia, best[k]));
}

}  // namespace
