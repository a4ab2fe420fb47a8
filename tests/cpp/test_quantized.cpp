// The quantized filters on input built to strain their error bound.
#include <array>
#include <optional>

#include "emulated_filters.hpp"
#include "naive.hpp"
#include "strains.hpp"

namespace {

using namespace naive;
namespace detail = kseed::detail;

// Counts the calls of a filter's kernel, to show that it ran.
std::atomic<size_t> calls{0};
const detail::QuantizedKernels* watched = nullptr;

detail::QuantizedKernels watching(const detail::QuantizedKernels& filter) {
  watched = &filter;
  calls = 0;
  detail::QuantizedKernels copy = filter;
  copy.score = [](const detail::ScoreTask& task, float* tiles) {
    ++calls;
    watched->score(task, tiles);
  };
  return copy;
}

}  // namespace

TEST_CASE("quantized scores bracket the exact distances" * emulated::unless_quantized()) {
  const size_t shapes[][3] = {{15, 1, 1},   {17, 15, 16}, {33, 16, 17}, {49, 17, 33},
                              {65, 31, 32}, {20, 33, 49}, {64, 64, 11}, {18, 3001, 7},
                              {17, 256, 6}, {17, 257, 9}, {16, 513, 5}};
  for (const auto& filter : emulated::quantized_filters()) {
    for (const auto& shape : shapes) {
      for (const Strain& strain : strains(shape[0], shape[1], shape[2])) {
        CAPTURE(strain.name);
        CAPTURE(shape[1]);
        std::optional<detail::QuantizedCenters> quantized;
        CHECK(count_unbracketed(strain, [&](const auto& centers, auto& job) {
                return detail::Sketch{&quantized.emplace(filter, centers, centers.all(), job)};
              }) == 0);
      }
    }
  }
}

TEST_CASE("quantized filters change no label" * emulated::unless_quantized()) {
  for (const auto& filter : emulated::quantized_filters()) {
    for (const Strain& strain : strains(1400, 24, 37)) {
      CAPTURE(strain.name);
      kseed::Assignment expected;
      {
        const emulated::Using none(nullptr);
        expected = kseed::assign(strain.x, strain.centers);
      }
      const auto counted = watching(filter);
      const emulated::Using forced(&counted);
      const auto found = kseed::assign(strain.x, strain.centers);
      CHECK(calls > 0);
      CHECK(found.labels == expected.labels);
      if (strain.name == "midpoints")
        CHECK(found.labels == naive::assign(strain.x, strain.centers).labels);
    }
  }
}

TEST_CASE("quantized filters change no bit of a fit" * emulated::unless_quantized()) {
  Random random(8);
  const auto x = blobs<float>(random, 4000, 20, 25);
  kseed::KMeansOptions options;
  options.max_iter = 5;
  for (const auto init :
       {kseed::Init::automatic, kseed::Init::kmeans_plusplus, kseed::Init::kmeans_parallel}) {
    options.init = init;
    options.n_threads = 1;
    const emulated::Using none(nullptr);
    const auto expected = kseed::kmeans(x, 40, options);
    options.n_threads = 3;
    for (const auto& filter : emulated::quantized_filters()) {
      const auto counted = watching(filter);
      const emulated::Using forced(&counted);
      const auto found = kseed::kmeans(x, 40, options);
      CHECK(calls > 0);
      CHECK(found.centers == expected.centers);
      CHECK(found.labels == expected.labels);
    }
  }
}

TEST_CASE("a quantized filter is left aside where it resolves few rows, or has little to do" *
          emulated::unless_quantized()) {
  for (auto filter : emulated::quantized_filters()) {
    filter.float_rate = 15;
    filter.rate = 40;
    const emulated::Using in_use(&filter);
    const auto chosen = [](const Matrix<float>& x, size_t k) {
      const kseed::CommonOptions options;
      const auto start = first_rows(x, k);
      detail::Measurement call(detail::source_of(x), detail::source_of(start), options);
      return call.with_centers_read([&](auto& points, const auto& centers) {
        return nearest_filter(points, centers, centers.all(), x.rows()).subset().sketch.quantized !=
               nullptr;
      });
    };
    Random random(3);
    const auto islands = tabulate<float>(
        1500, 128, [&](size_t i, size_t j) { return random.uniform() + (i % 4 == j ? 1e4 : 0); });
    CHECK(chosen(uniform<float>(random, 1500, 128), 256));
    CHECK_FALSE(chosen(islands, 256));
    CHECK_FALSE(chosen(uniform<float>(random, 1500, 4), 256));
    CHECK_FALSE(chosen(uniform<float>(random, 1500, 128), 4));
  }
}

TEST_CASE("the trial of a quantized filter accepts a right kernel and refuses a wrong one" *
          emulated::unless_quantized()) {
  for (auto filter : emulated::quantized_filters()) {
    CHECK(detail::QuantizedTrial(filter).speedup() > 0);
    filter.score = [](const detail::ScoreTask& task, float* tiles) {
      std::fill_n(tiles, task.n_panels * task.n_chosen * detail::kPanel, 0.0F);
    };
    CHECK(detail::QuantizedTrial(filter).speedup() == 0);
  }
}

TEST_CASE_TEMPLATE("an estimate in float holds the exact distance", T, float, double) {
  for (const size_t d : {1, 7, 32, 45, 700}) {
    for (const Strain& strain : strains(20, d, 9)) {
      CAPTURE(strain.name);
      const auto x = tabulate<T>(20, d, [&](size_t i, size_t j) { return strain.x(i, j); });
      const kseed::CommonOptions options;
      detail::Job job(options);
      detail::Points points(detail::Data(detail::source_of(x)), job);
      const auto centers = read_centers(detail::source_of(strain.centers), points);
      points.block().load(points.all());
      size_t faults = 0;
      for (size_t pair = 0; pair < x.rows() * centers.size(); ++pair) {
        const detail::Interval found = points.block().estimate(pair % 20, centers, pair / 20);
        const double exact = squared_distance(x.row(pair % 20), centers[pair / 20], d) *
                             points.scaling().scale() * points.scaling().scale();
        faults += found.lower <= exact && exact <= found.upper ? 0 : 1;
      }
      CHECK(faults == 0);
    }
  }
}

TEST_CASE("every search gives the same bits through a quantized filter" *
          emulated::unless_quantized()) {
  for (const Strain& strain : strains(700, 20, 40)) {
    CAPTURE(strain.name);
    for (const auto metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
      kseed::KMeansOptions options;
      options.metric = metric;
      options.max_iter = 3;
      const auto run = [&](const detail::QuantizedKernels* filter) {
        const emulated::Using forced(filter);
        return kseed::kmeans(strain.x, 110, options);  // enough seeds for the merge to use it
      };
      const auto expected = run(nullptr);
      for (const auto& filter : emulated::quantized_filters()) {
        const auto found = run(&filter);
        CHECK(found.centers == expected.centers);
        CHECK(found.labels == expected.labels);
      }
    }
  }
}

TEST_CASE("the merge scores through a quantized filter" * emulated::unless_quantized()) {
  Random random(4);
  const auto x = uniform<double>(random, 500, 16);
  const auto filter = emulated::quantized_filters()[0];
  const auto counted = watching(filter);
  const emulated::Using forced(&counted);
  const kseed::CommonOptions options;
  detail::Job job(options);
  const detail::Points points(detail::Data(detail::source_of(x)), job);
  detail::merge_down(detail::read_centers(detail::source_of(x), points),
                     std::vector<double>(500, 1), 400, job);
  CHECK(calls > 0);
}

TEST_CASE("AMX tiles are left as they were found") {
  const kseed::detail::Buffer<float> zeros(size_t{2} * 16 * 16, 0.0F);
  kseed::detail::Buffer<float> out(size_t{3} * 16 * 16);
  const std::int32_t first = 0;
  const float* in = zeros.data();
  for (const auto& shapes :
       {std::array<std::uint8_t, 64>{}, std::array<std::uint8_t, 64>{1, 0, 7}}) {
    emulated::tile_shapes = shapes;
    emulated::score_on_tiles({in, in, 1, in, in, &first, 1, 16, in, in, &out[256]}, out.data());
    CHECK(emulated::tile_shapes == shapes);
  }
}
