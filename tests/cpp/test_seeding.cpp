// Each sampler against its enumerated law.
#include "effort.hpp"
#include "laws.hpp"

namespace {

using namespace laws;

constexpr size_t kCenters = 3;
constexpr size_t kSamples = 10000;

const auto plusplus = [](const auto&... arguments) { return kseed::kmeans_plusplus(arguments...); };
const auto kmc2 = [](const auto&... arguments) { return kseed::kmc2(arguments...); };
const auto afkmc2 = [](const auto&... arguments) { return kseed::afkmc2(arguments...); };
const auto parallel = [](const auto&... arguments) { return kseed::kmeans_parallel(arguments...); };
const auto by_weight = [](const auto&... arguments) { return kseed::random_centers(arguments...); };

// Whole coordinates and dyadic weights keep ties exact. Row 1 is midway between rows 0 and 2.
Points six_points(bool weighted) {
  return {naive::matrix({{0, 0}, {2, 0}, {4, 0}, {1, 3}, {6, 5}, {7, 3}}),
          weighted ? Masses{1, 4, 0.5, 2, 0, 1.5} : Masses(6, 1)};
}

template <class Sampler, class Options>
Law sample(Sampler sampler, Options options, const Points& points, bool weighted,
           size_t count = draws(kSamples)) {
  if (weighted) options.sample_weight = points.weights;
  options.n_threads = 1;
  Law counts;
  for (options.seed = 0; options.seed < count; ++options.seed) {
    const auto indices = sampler(points.x.view(), kCenters, options).indices;
    ++counts[Rows(indices.begin(), indices.end())];
  }
  return counts;
}

template <class Sampler, class Options>
void check_law(Sampler sampler, const Options& options, const Step& step) {
  for (const bool weighted : {false, true}) {
    CAPTURE(weighted);
    const Points points = six_points(weighted);
    CHECK(chi_square_score(sequential(points, kCenters, step),
                           sample(sampler, options, points, weighted)) < kScoreLimit);
  }
}

TEST_CASE("the chi-square test tells neighboring laws apart") {
  const Points points = six_points(false);
  kseed::ChainOptions options;
  options.chain_length = 2;
  const Law counts = sample(kmc2, options, points, false, kSamples);
  for (const Step& wrong : {kmc2_step(1), kmc2_step(3), afkmc2_step(2), Step(d2_step)}) {
    CHECK(chi_square_score(sequential(points, kCenters, wrong), counts) > kScoreLimit);
  }
}

TEST_CASE("k-means++ follows its law") {
  check_law(plusplus, kseed::KMeansPlusPlusOptions{}, d2_step);
}

TEST_CASE("greedy k-means++ follows its law") {
  kseed::KMeansPlusPlusOptions options;
  options.n_local_trials = 2;
  check_law(plusplus, options, greedy_step(2));
  options.n_local_trials = 0;  // 2 + floor(ln 3)
  check_law(plusplus, options, greedy_step(3));
}

TEST_CASE("the chains follow their laws") {
  for (const size_t length : {1, 2, 5}) {
    CAPTURE(length);
    kseed::ChainOptions options;
    options.chain_length = length;
    check_law(kmc2, options, kmc2_step(length));
    check_law(afkmc2, options, afkmc2_step(length));
  }
}

TEST_CASE("k-means|| follows its law") {
  // The first setting mostly runs out of candidates; the last caps probabilities at one.
  for (const auto& setting : {std::pair<size_t, double>{1, 0.25}, {2, 0.5}, {1, 2.0}}) {
    kseed::KMeansParallelOptions options;
    options.rounds = setting.first;
    options.oversampling = setting.second;
    for (const bool weighted : {false, true}) {
      INFO("oversampling = ", options.oversampling, ", weighted = ", weighted);
      const Points points = six_points(weighted);
      const Law law = kmeans_parallel(points, kCenters, options.rounds, options.oversampling);
      CHECK(chi_square_score(law, sample(parallel, options, points, weighted)) < kScoreLimit);
    }
  }
}

TEST_CASE("random_centers follows its law") {
  check_law(by_weight, kseed::SeedingOptions{}, random_step);

  const Points repeats{naive::matrix({{0}, {0}, {1}, {0}, {2}, {2}, {3}}), Masses(7, 1)};
  CHECK(chi_square_score(sequential(repeats, kCenters, random_step),
                         sample(by_weight, kseed::SeedingOptions{}, repeats, false)) < kScoreLimit);
}

// Copies of a point act as one point with their total weight, so the law can still be enumerated
// when the input is large enough for stale bounds, refreshes and pools of candidates.
TEST_CASE("k-means++ and its greedy variant follow their laws on many copies of a few points") {
  constexpr size_t distinct = 12;
  constexpr size_t n = 100 * distinct;
  constexpr size_t k = 9;
  naive::Random random(1);
  const auto places = naive::tabulate<double>(
      distinct, 5, [&](size_t i, size_t) { return 20 * (i % 3) + random.below(4 + i); });
  Rows place_of(n);
  for (size_t& place : place_of) place = random.below(distinct);
  std::sort(place_of.begin(), place_of.end());  // so that no block of rows can stand for the rest
  const auto x = naive::tabulate<float>(n, places.cols(),
                                        [&](size_t i, size_t j) { return places(place_of[i], j); });

  for (const bool weighted : {false, true}) {
    Masses weights(n);
    Points points{places, Masses(distinct)};
    for (size_t i = 0; i < n; ++i) {
      weights[i] = weighted ? static_cast<double>((i % 3) * (1 + place_of[i] % 4)) : 1;
      points.weights[place_of[i]] += weights[i];
    }
    for (const int trials : {1, 3}) {
      INFO("weighted = ", weighted, ", trials = ", trials);
      kseed::KMeansPlusPlusOptions options;
      if (weighted) options.sample_weight = weights;
      options.n_local_trials = trials;
      options.n_threads = 1;
      std::vector<Law> counts(k);
      Law first_three;
      for (options.seed = 0; options.seed < draws(1500); ++options.seed) {
        Rows drawn;
        for (const auto row : kseed::kmeans_plusplus(x.view(), k, options).indices) {
          drawn.push_back(place_of[row]);
        }
        for (size_t c = 0; c < k; ++c) ++counts[c][{drawn[c]}];
        ++first_three[{drawn[0], drawn[1], drawn[2]}];
      }
      const Step step = greedy_step(trials);
      CHECK(chi_square_score(sequential(points, 3, step), first_three) < kScoreLimit);
      for (size_t c = 3; c < k; ++c) {
        CAPTURE(c);
        CHECK(chi_square_score(last_center(points, c + 1, step), counts[c]) < kScoreLimit);
      }
    }
  }
}

// The share of w D^2 held by rows of lower D^2 than the drawn one, plus a random part of its own.
double quantile_of_draw(const Masses& d2, const Masses& weights, size_t drawn, double part) {
  double below = part * weights[drawn] * d2[drawn];
  for (size_t i = 0; i < d2.size(); ++i) {
    if (d2[i] < d2[drawn]) below += weights[i] * d2[i];
  }
  return below / naive::dot(d2, weights);
}

// Proposals go in batches only after dozens of centers, far too many to enumerate. But under the
// exact law the quantiles of the draws are independent and uniform.
TEST_CASE("k-means++ and long chains follow its law over hundreds of centers") {
  constexpr size_t n = 3000;
  constexpr size_t k = 300;
  naive::Random random(2);
  const auto x = naive::uniform<double>(random, n, 2);
  // Narrow bins at the low end, where a stale bound would put too many draws.
  const Masses edges = {0, 0.002, 0.01, 0.05, 0.25, 0.5, 0.75, 1};
  Law law;
  for (size_t bin = 1; bin < edges.size(); ++bin) law[{bin}] = edges[bin] - edges[bin - 1];

  for (const std::string kind : {"plain", "weighted", "chains"}) {
    CAPTURE(kind);
    const Masses weights = kind == "weighted" ? naive::uneven_weights(random, n) : Masses(n, 1);
    kseed::KMeansPlusPlusOptions options;
    if (kind == "weighted") options.sample_weight = weights;
    kseed::ChainOptions chains;
    Law counts;
    for (; options.seed < draws(40); chains.seed = ++options.seed) {
      const auto drawn =
          (kind == "chains" ? kseed::afkmc2(x, k, chains) : kseed::kmeans_plusplus(x, k, options))
              .indices;
      Masses d2(n, std::numeric_limits<double>::infinity());
      for (size_t c = 1; c < k; ++c) {
        for (size_t i = 0; i < n; ++i) {
          d2[i] = std::min(d2[i], naive::squared_distance(x.row(i), x.row(drawn[c - 1]), 2));
        }
        const double quantile = quantile_of_draw(d2, weights, drawn[c], random.uniform());
        const size_t bin = std::lower_bound(edges.begin(), edges.end(), quantile) - edges.begin();
        ++counts[{bin}];
      }
    }
    CHECK(chi_square_score(law, counts) < kScoreLimit);
  }
}

}  // namespace
