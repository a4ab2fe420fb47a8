// Size limits. Labels are the best just where no cycle of moves, and no chain of them into spare
// room, lowers the cost.
#include <limits>
#include <set>

#include "emulated_filters.hpp"
#include "functions.hpp"

namespace {

using namespace naive;

bool is_best(const Matrix<float>& x, const Matrix<float>& centers,
             const std::vector<std::int32_t>& labels, size_t least, size_t most) {
  const size_t k = centers.rows();
  constexpr double kNever = std::numeric_limits<double>::infinity();
  auto paths = tabulate<double>(k + 1, k + 1, [](size_t, size_t) { return kNever; });
  std::vector<size_t> sizes(k);
  for (size_t i = 0; i < x.rows(); ++i) {
    const auto own = static_cast<size_t>(labels[i]);
    ++sizes[own];
    const double staying = squared_distance(x.row(i), centers.row(own), x.cols());
    for (size_t c = 0; c < k; ++c) {
      const double moving = squared_distance(x.row(i), centers.row(c), x.cols());
      paths(own, c) = std::min(paths(own, c), moving - staying + 1e-9);
    }
  }
  for (size_t c = 0; c < k; ++c) {
    if (sizes[c] < least || sizes[c] > most) return false;
    if (sizes[c] < most) paths(c, k) = 0;
    if (sizes[c] > least) paths(k, c) = 0;
  }
  for (size_t via = 0; via <= k; ++via) {
    for (size_t a = 0; a <= k; ++a) {
      for (size_t b = 0; b <= k; ++b)
        paths(a, b) = std::min(paths(a, b), paths(a, via) + paths(via, b));
    }
  }
  for (size_t c = 0; c <= k; ++c) {
    if (paths(c, c) < 0) return false;
  }
  return true;
}

template <class Options>
Options limited(size_t least, size_t most) {
  Options options;
  options.size_min = least;
  options.size_max = most;
  return options;
}

TEST_CASE("labels within size limits are the best, with ties and with samples for the duals") {
  Random random(1);
  const size_t k = 20;
  for (const size_t each : {3, 130}) {
    for (const auto& x : {blobs<float>(random, each * k, 2, 3), grid<float>(random, each * k, 3),
                          uniform<float>(random, each * k, 20, 1e4)}) {
      const auto centers = first_rows(x, k);
      for (const auto& [least, most] :
           {std::pair(each, each), {0, each + 1}, {each - 1, 9 * each}}) {
        const auto found =
            kseed::balanced_assign(x, centers, limited<kseed::BalancedAssignOptions>(least, most));
        CHECK(is_best(x, centers, found.labels, least, most));
        auto options = limited<kseed::BalancedKMeansOptions>(least, most);
        options.max_iter = 6;
        const auto fit = kseed::balanced_kmeans(x, k, options);
        CHECK(is_best(x, fit.centers, fit.labels, least, most));
      }
    }
  }
}

TEST_CASE("size limits give the same bits on rows that keep 64 threads busy") {
  Random random(3);
  const size_t k = 130;
  const auto x = blobs<float>(random, 200 * k, 6, 40);
  for (const auto& [least, most] : {std::pair(200, 200), {0, 240}}) {
    auto options = limited<kseed::BalancedKMeansOptions>(least, most);
    options.max_iter = 3;
    options.n_threads = 1;
    const auto expected = kseed::balanced_kmeans(x, k, options);
    CHECK(is_best(x, expected.centers, expected.labels, least, most));
    for (const size_t threads : {3, 16, 64}) {
      options.n_threads = threads;
      const auto fit = kseed::balanced_kmeans(x, k, options);
      CHECK(fit.centers == expected.centers);
      CHECK(fit.labels == expected.labels);
    }
  }
}

TEST_CASE("pairing heaps in one array give up their keys in order") {
  using kseed::detail::PairingHeaps;
  Random random(4);
  PairingHeaps heaps;
  std::vector<PairingHeaps::Heap> roots(3, PairingHeaps::kEmpty);
  std::vector<std::multiset<size_t>> expected(roots.size());
  for (size_t step = 0; step < 4000; ++step) {
    const size_t which = random.below(roots.size());
    if (expected[which].empty() || random.below(4000) > step) {
      const size_t key = random.below(300);
      roots[which] = heaps.pushed(roots[which], static_cast<double>(key), key);
      expected[which].insert(key);
    } else {
      REQUIRE(heaps.least_item(roots[which]) == *expected[which].begin());
      roots[which] = heaps.popped(roots[which]);
      expected[which].erase(expected[which].begin());
    }
    REQUIRE((roots[which] == PairingHeaps::kEmpty) == expected[which].empty());
  }
}

TEST_CASE("the check of the best labels notices a swap") {
  const auto x = matrix<float>({{0}, {1}, {8}, {9}});
  const auto centers = matrix<float>({{0}, {9}});
  CHECK(is_best(x, centers, {0, 0, 1, 1}, 2, 2));
  CHECK_FALSE(is_best(x, centers, {0, 1, 0, 1}, 2, 2));
  CHECK_FALSE(is_best(x, centers, {0, 1, 1, 1}, 1, 3));
}

TEST_CASE("no filter changes a fit with size limits" * emulated::unless_quantized()) {
  Random random(2);
  const auto x = blobs<float>(random, 1500, 24, 5);
  kseed::BalancedKMeansOptions options;
  options.max_iter = 4;
  const auto fit_with = [&](const kseed::detail::QuantizedKernels* filter) {
    const emulated::Using chosen(filter);
    return functions::flattened(kseed::balanced_kmeans(x, 40, options));
  };
  for (const auto& filter : emulated::quantized_filters())
    CHECK(fit_with(&filter) == fit_with(nullptr));
}

TEST_CASE("size limits refuse weights, and sizes that cannot be") {
  const auto x = matrix<float>({{0}, {1}, {8}});
  CHECK_REFUSED(kseed::balanced_kmeans(x, 2, limited<kseed::BalancedKMeansOptions>(2, 3)),
                "2 * 2 = 4 rows, but X has 3");
  kseed::BalancedAssignOptions options;
  options.size_max = std::vector<size_t>{0, 3, 0};
  CHECK(kseed::balanced_assign(x, x, options).labels == std::vector<std::int32_t>{1, 1, 1});
  const std::vector<double> weights = {1, 2, 3};
  options.sample_weight = weights;
  CHECK_REFUSED(kseed::balanced_assign(x, x, options), "sample_weight");
}

}  // namespace
