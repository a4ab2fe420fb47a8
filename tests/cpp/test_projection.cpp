// The projection filter on input built to strain its error bound, and when it is chosen.
#include <memory>
#include <optional>

#include "emulated_filters.hpp"
#include "naive.hpp"
#include "strains.hpp"

namespace {

using namespace naive;
namespace detail = kseed::detail;

// Forces a projection to so many words, or with 0 forbids one, for as long as it lives.
struct Projecting {
  explicit Projecting(size_t words) { detail::projection_override = words; }
  Projecting(const Projecting&) = delete;
  Projecting& operator=(const Projecting&) = delete;
  ~Projecting() { detail::projection_override.reset(); }
};

detail::PrincipalAxes axes_of(const detail::Centers& centers, size_t count, detail::Job& job) {
  detail::PrincipalAxes axes(centers, centers.all());
  while (axes.size() < count) axes.extend(job);
  return axes;
}

// Near a subspace of `rank` dimensions, which lies askew of the columns.
Matrix<float> near_subspace(Random& random, size_t n, size_t d, size_t rank, double noise) {
  const auto basis =
      tabulate<double>(rank, d, [&](size_t, size_t) { return random.uniform() - 0.5; });
  const auto coordinates = uniform<double>(random, n, rank);
  return tabulate<float>(n, d, [&](size_t i, size_t j) {
    double value = noise * random.uniform();
    for (size_t axis = 0; axis < rank; ++axis) value += coordinates(i, axis) * basis(axis, j);
    return value;
  });
}

// The words of the projection that a pass over X chooses, or 0.
size_t words_chosen(const Matrix<float>& x, size_t k) {
  const kseed::CommonOptions options;
  const auto start = first_rows(x, k);
  detail::Measurement call(detail::source_of(x), detail::source_of(start), options);
  return call.with_centers_read([&](auto& points, const auto& centers) -> size_t {
    const detail::Filter filter = nearest_filter(points, centers, centers.all(), x.rows());
    const detail::ProjectedCenters* projected = filter.subset().sketch.projected;
    return projected != nullptr ? projected->packed().words : 0;
  });
}

}  // namespace

TEST_CASE("float scores bracket the exact distances, in few columns too") {
  for (const size_t d : {1, 2, 3, 4, 5, 40}) {
    for (const Strain& strain : strains(70, d, 27)) {
      CAPTURE(strain.name);
      CAPTURE(d);
      CHECK(count_unbracketed(strain, [](const auto&, auto&) { return detail::Sketch{}; }) == 0);
    }
  }
}

TEST_CASE("principal axes are orthonormal or zero, whatever the centers") {
  for (const size_t d : {9, 40, 300}) {
    for (const Strain& strain : strains(20, d, d == 40 ? 5 : 70)) {
      CAPTURE(strain.name);
      const kseed::CommonOptions options;
      detail::Job job(options);
      detail::Points points(detail::Data(detail::source_of(strain.x)), job);
      const auto axes = axes_of(read_centers(detail::source_of(strain.centers), points), 32, job);
      double worst = 0;
      for (size_t pair = 0; pair < size_t{32} * 32; ++pair) {
        const double* a = axes.data() + pair / 32 * d;
        const double* b = axes.data() + pair % 32 * d;
        const double dot = std::inner_product(a, a + d, b, 0.0);
        worst = std::max(std::abs(a == b && dot != 0 ? dot - 1 : dot), worst);
      }
      CHECK(worst < 1e-13);
    }
  }
}

TEST_CASE("projected scores bracket the exact distances") {
  const size_t shapes[][4] = {{15, 8, 1, 8},    {33, 16, 17, 8},   {70, 17, 33, 16},
                              {65, 48, 40, 24}, {20, 130, 70, 64}, {18, 3001, 7, 8}};
  for (const auto& shape : shapes) {
    for (const Strain& strain : strains(shape[0], shape[1], shape[2])) {
      CAPTURE(strain.name);
      CAPTURE(shape[1]);
      std::optional<detail::ProjectedCenters> projected;
      const auto project = [&](const auto& centers, auto& job) {
        const auto projection = std::make_shared<detail::Projection>(
            axes_of(centers, shape[3], job).data(), shape[3], shape[1]);
        return detail::Sketch{nullptr, &projected.emplace(projection, centers, centers.all(), job)};
      };
      CHECK(count_unbracketed(strain, project) == 0);
    }
  }
}

TEST_CASE("a projection gives the labels of the naive search") {
  const Projecting forced(8);
  REQUIRE(words_chosen(tabulate<float>(500, 24, [](size_t i, size_t j) { return i % (j + 2); }),
                       37) == 8);
  for (const Strain& strain : strains(500, 24, 37)) {
    CAPTURE(strain.name);
    const auto labels = kseed::assign(strain.x, strain.centers).labels;
    const auto two = kseed::nearest(strain.x, strain.centers, 2);
    // Where distances agree to the last bits, the order of their sums decides.
    size_t faults = 0;
    for (size_t i = 0; i < labels.size(); ++i) {
      std::vector<std::pair<double, std::int32_t>> ranked;
      ranked.reserve(37);
      for (size_t c = 0; c < 37; ++c) {
        ranked.emplace_back(detail::scalar::distance(strain.x.row(i), strain.centers.row(c), 24),
                            c);
      }
      std::sort(ranked.begin(), ranked.end());
      const bool same = labels[i] == ranked[0].second && two.labels(i, 0) == ranked[0].second &&
                        two.labels(i, 1) == ranked[1].second && two.costs(i, 1) == ranked[1].first;
      faults += same ? 0 : 1;
    }
    CHECK(faults == 0);
  }
}

TEST_CASE("a projection changes no bit of a fit") {
  for (const Strain& strain : strains(500, 20, 40)) {
    CAPTURE(strain.name);
    kseed::KMeansOptions options;
    options.max_iter = 4;
    for (const auto metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
      options.metric = metric;
      const auto run = [&](size_t words) {
        const Projecting forced(words);
        return kseed::kmeans(strain.x, 100, options);
      };
      const auto expected = run(0);
      const auto found = run(8);
      CHECK(found.centers == expected.centers);
      CHECK(found.labels == expected.labels);
    }
  }
}

TEST_CASE("a projection is chosen on a steep spectrum, and as narrow as that allows") {
  const emulated::Using none(nullptr);
  Random random(1);
  CHECK(words_chosen(near_subspace(random, 8000, 96, 5, 0.01), 200) == 8);
  CHECK(words_chosen(near_subspace(random, 8000, 96, 13, 0.01), 200) == 16);
  CHECK(words_chosen(uniform<float>(random, 8000, 96), 200) == 0);
  CHECK(words_chosen(near_subspace(random, 8000, 96, 5, 0.01), 6) == 0);
  CHECK(words_chosen(near_subspace(random, 300, 96, 5, 0.01), 200) == 0);
}

TEST_CASE("a default fit that chooses projections has the bits of one that may not") {
  Random random(2);
  const auto x = near_subspace(random, 17000, 48, 4, 0.03);
  REQUIRE(words_chosen(x, 128) > 0);
  const auto found = kseed::kmeans(x, 128);
  const Projecting forbidden(0);
  const auto expected = kseed::kmeans(x, 128);
  CHECK(found.centers == expected.centers);
  CHECK(found.labels == expected.labels);
}
