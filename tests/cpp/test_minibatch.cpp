// Mini-batches, against Lloyd and running means.
#include <stdexcept>

#include "naive.hpp"

namespace {

using namespace naive;

TEST_CASE("mini-batches come near Lloyd's cost, with the labels of their centers") {
  Random random(4);
  const auto x = blobs<double>(random, 1500, 4, 6);
  kseed::MiniBatchOptions options;
  options.batch_size = 128;
  const auto fit = kseed::minibatch_kmeans(x, 6, options);
  CHECK(fit.labels == naive::assign(x, fit.centers).labels);
  CHECK(close(fit.inertia, total_cost(x, fit.centers)));
  CHECK(fit.inertia < 1.1 * kseed::kmeans(x, 6).inertia);
  options.batch_size = 0;
  CHECK_THROWS_AS(kseed::minibatch_kmeans(x, 6, options), std::invalid_argument);
}

TEST_CASE("mini-batches that keep 64 threads busy have the same bits") {
  Random random(5);
  const auto x = blobs<float>(random, 50'000, 24, 30);
  kseed::MiniBatchOptions options;
  options.batch_size = 32'768;
  options.max_iter = 3;
  options.n_threads = 1;
  const auto expected = kseed::minibatch_kmeans(x, 130, options);
  for (const size_t threads : {3, 16, 64}) {
    options.n_threads = threads;
    CHECK(kseed::minibatch_kmeans(x, 130, options).centers == expected.centers);
  }
}

TEST_CASE("partial_fit keeps each center at the mean of all that it was given") {
  kseed::MiniBatchClustering<double> model;
  kseed::partial_fit(model, matrix({{0}, {2}, {100}, {104}}), 2);
  kseed::partial_fit(model, matrix({{4}, {105}, {107}}), 2);
  const auto low = static_cast<size_t>(model.labels[0]);
  CHECK(close(model.centers(low, 0), 2));
  CHECK(close(model.centers(1 - low, 0), 104));
  CHECK(model.counts[low] == 3);
  CHECK(model.counts[1 - low] == 4);

  const auto before = model.centers;
  CHECK_THROWS_AS(kseed::partial_fit(model, matrix({{1, 2}}), 2), std::invalid_argument);
  CHECK(model.centers == before);
  CHECK(model.n_steps == 2);
}

}  // namespace
