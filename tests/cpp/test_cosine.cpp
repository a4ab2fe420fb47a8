// The cosine metric, against brute force on unit rows.
#include "naive.hpp"

namespace {

using namespace naive;

TEST_CASE("a cosine fit has unit centers, and costs half the squared distances of unit rows") {
  Random random(3);
  const auto x = uniform<double>(random, 200, 5, -1, 3);
  kseed::KMeansOptions options;
  options.metric = kseed::Metric::cosine;
  for (const kseed::Init init : kAllStarts) {
    options.init = init;
    const auto fit = kseed::kmeans(x, 6, options);
    CHECK(total_cost(fit.centers, unit_rows(fit.centers)) < 1e-30);
    CHECK(fit.labels == naive::assign(unit_rows(x), fit.centers).labels);
    CHECK(close(fit.inertia, total_cost(unit_rows(x), fit.centers) / 2));
  }
}

TEST_CASE("under the cosine metric a zero row costs 1 and has the label 0") {
  kseed::CommonOptions options;
  options.metric = kseed::Metric::cosine;
  const auto result =
      kseed::assign(matrix({{0, 0}, {9, 0}, {-3, 0}}), matrix({{0, 2}, {4, 0}}), options);
  CHECK(result.labels == std::vector<std::int32_t>{0, 1, 0});
  CHECK(result.costs == std::vector<double>{1, 0, 1});
}

}  // namespace
