// Stacks of problems against a loop, and sharded rows against the joined ones.
#include <cmath>

#include "functions.hpp"

namespace {

using namespace naive;
using namespace functions;

TEST_CASE("each of many fits is the fit on its own, at any thread count") {
  constexpr size_t n = 2000;
  constexpr size_t m = 6;
  Random random(1);
  const auto rows = uniform<float>(random, n, 2 * m);
  const kseed::StackView<float> parts(View(rows.data(), n, 2, 2 * m, 1), m, 2);
  Numbers weights(m * n);
  for (double& weight : weights) weight = random.uniform();
  for (const size_t threads : {1, 2, 4, 12}) {
    kseed::KMeansOptions options;
    options.n_threads = threads;
    options.seed = 7;
    options.max_iter = 3;
    const bool are_shared = threads == 2;
    options.sample_weight = {weights.data(), are_shared ? n : m * n};
    const auto fits = kseed::kmeans_many(parts, 30, options);
    const auto codes = kseed::assign_many(parts, fits.stacked_centers(), options);
    CHECK(codes.labels == fits.labels);
    for (size_t i = 0; i < m; ++i, ++options.seed) {
      options.sample_weight = {&weights[are_shared ? 0 : i * n], n};
      CHECK(flattened(fits[i]) == flattened(kseed::kmeans(parts[i], 30, options)));
    }
  }
}

TEST_CASE("many problems can be cancelled, and the first bad one is named") {
  Random random(2);
  auto rows = uniform<double>(random, 10000, 2);
  const kseed::StackView<double> stack(rows.data(), 200, 50, 2);
  kseed::KMeansOptions options;
  options.n_threads = 3;
  options.progress = [](const kseed::Progress& progress) { return progress.done == 0; };
  CHECK_THROWS_AS(kseed::kmeans_many(stack, 3, options), kseed::Cancelled);
  options.progress = nullptr;
  rows(70 * 50 + 4, 1) = rows(71 * 50 + 1, 0) = NAN;
  CHECK_REFUSED(kseed::kmeans_many(stack, 3, options), "problem 70: X contains NaN in row 4");
  const Numbers weights(51, 1.0);
  options.sample_weight = weights;
  CHECK_REFUSED(kseed::kmeans_many(stack, 3, options), "51 entries");
}

TEST_CASE("sharded rows give the bits of the joined ones") {
  constexpr size_t n = 700;
  constexpr size_t d = 19;
  Random random(3);
  const auto x = uniform<float>(random, n, d);
  const auto by_column = tabulate<float>(d, n, [&](size_t j, size_t i) { return x(i, j); });
  const kseed::ShardedView<float> shards({View(nullptr, 0, d), View(x.data(), 1, d),
                                          View(by_column.data() + 1, 299, d, 1, n),
                                          View(x.row(300), 0, d), View(x.row(300), 400, d)});
  REQUIRE(shards.rows() == n);
  for (const kseed::Metric metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
    kseed::KMeansOptions options;
    options.metric = metric;
    CHECK(flattened(kseed::kmeans(shards, 40, options)) ==
          flattened(kseed::kmeans(x, 40, options)));
  }
  CHECK(flattened(kseed::minibatch_kmeans(shards, 5)) == flattened(kseed::minibatch_kmeans(x, 5)));
  CHECK_REFUSED(kseed::ShardedView<float>({x.view(), View(x.data(), 2, 3)}),
                "block 1 of X has 3 columns");
}

}  // namespace
