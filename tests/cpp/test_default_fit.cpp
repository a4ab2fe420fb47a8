// Whole default fits that between them reach every stage. CI runs this file under sanitizers.
#include <set>
#include <string>

#include "naive.hpp"

namespace {

using namespace naive;
using Stages = std::set<std::string>;

// Checks the fit against brute force on some of the rows, and returns the stages that it reported.
template <class T>
Stages checked_fit(const Matrix<T>& x, size_t k, kseed::KMeansOptions options = {}) {
  Stages stages;
  options.n_threads = 3;
  options.max_iter = 5;
  options.progress = [&](const kseed::Progress& progress) {
    return stages.insert(progress.stage), true;
  };
  auto fit = kseed::kmeans(x, k, options);
  CHECK(fit.n_distinct == k);
  fit.labels.resize(200);
  CHECK(fit.labels == naive::assign(first_rows(x, 200), fit.centers).labels);
  return stages;
}

TEST_CASE("a default fit of one column") {
  Random random(1);
  CHECK(checked_fit(uniform<double>(random, 70'000, 1), 9).count("merging seeds") == 0);
}

TEST_CASE("a default fit of few weighted rows") {
  Random random(2);
  const auto weights = uneven_weights(random, 300);
  kseed::KMeansOptions options;
  options.sample_weight = weights;
  for (const size_t k : {7, 100}) checked_fit(blobs<double>(random, 300, 5, 7), k, options);
}

TEST_CASE("a default fit of rows that are mostly zeros") {
  Random random(3);
  const auto x = tabulate<float>(
      4000, 160, [&](size_t, size_t) { return random.below(30) == 0 ? random.uniform() : 0; });
  CHECK(checked_fit(x, 12).count("Hartigan's method") == 1);
}

TEST_CASE("a default fit with inverted lists and shortlists" * doctest::test_suite("large")) {
  Random random(4);
  const auto plane = uniform<double>(random, 66'000, 2);
  const auto x = tabulate<float>(plane.rows(), 16, [&](size_t i, size_t j) {
    return plane(i, j % 2) + random.uniform() / 50;
  });
  CHECK(checked_fit(x, 1024).count("Hartigan's method") == 1);
}

TEST_CASE("a broken precondition throws, and names itself") {
  CHECK_THROWS_WITH_AS(kseed::detail::Random(0).below(0), doctest::Contains("count > 0"),
                       kseed::detail::AssertionFailure);
}

}  // namespace
