// Seeding over a callable distance, and the C++ entry points of powers, samples and the diagnosis.
#include <set>
#include <stdexcept>
#include <string>

#include "laws.hpp"

namespace {

using namespace laws;
using Distance = std::function<double(size_t, size_t)>;

const std::vector<double> kLine = {0, 1, 3, 6, 10, 12};
const Distance on_line = [](size_t i, size_t j) { return std::abs(kLine[i] - kLine[j]); };

Points line(Masses weights = Masses(6, 1)) {
  return {naive::matrix({{0}, {1}, {3}, {6}, {10}, {12}}), std::move(weights)};
}

Step power_step(double power) {
  return [power](const Points& points, const Rows& centers) {
    Masses masses = costs({points.x, Masses(points.size(), 1)}, centers);
    for (size_t i = 0; i < masses.size(); ++i) {
      masses[i] = points.weights[i] * std::pow(masses[i], power / 2);
    }
    return normalized(masses);
  };
}

template <class Options, class Draw>
void check_law(Options options, const Draw& draw, const Step& right, const Step& wrong) {
  for (const Points& points : {line(), line({3, 1, 0.5, 0, 2, 0.75})}) {
    options.sample_weight = points.weights;
    options.n_threads = 1;
    Law counts;
    for (options.seed = 0; options.seed < 10000; ++options.seed) {
      const std::vector<std::int64_t> indices = draw(options);
      ++counts[Rows(indices.begin(), indices.end())];
    }
    CHECK(chi_square_score(sequential(points, 3, right), counts) < kScoreLimit);
    CHECK(chi_square_score(sequential(points, 3, wrong), counts) > kScoreLimit);
  }
}

size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<Rows> table(a.size() + 1, Rows(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      table[i][j] = i == 0 || j == 0
                        ? i + j
                        : std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                                    table[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
    }
  }
  return table.back().back();
}

TEST_CASE("kmeans_plusplus_indices follows the D^l law") {
  for (const double power : {1.0, 2.0, 3.0}) {
    CAPTURE(power);
    kseed::PowerOptions options;
    options.power = power;
    check_law(
        options, [](const auto& o) { return kseed::kmeans_plusplus_indices(6, on_line, 3, o); },
        power_step(power), power_step(power + 1));
  }
}

TEST_CASE("kmc2_indices follows the law of its chain") {
  kseed::ChainOptions options;
  options.chain_length = 2;
  check_law(
      options, [](const auto& o) { return kseed::kmc2_indices(6, on_line, 3, o); }, kmc2_step(2),
      kmc2_step(3));
}

TEST_CASE("under the edit distance, every distinct word is chosen before any copy") {
  std::vector<std::string> words(2000, "kitten");
  words[5] = "sitting";
  words[1500] = "mitten";
  const auto distance = [&](size_t i, size_t j) { return edit_distance(words[i], words[j]); };
  REQUIRE(distance(0, 5) == 3);
  for (const auto& indices : {kseed::kmeans_plusplus_indices(words.size(), distance, 4),
                              kseed::kmc2_indices(words.size(), distance, 4)}) {
    std::set<std::string> first_three;
    for (size_t i = 0; i < 3; ++i) first_three.insert(words[static_cast<size_t>(indices[i])]);
    CHECK(first_three.size() == 3);
    CHECK(std::set<std::int64_t>(indices.begin(), indices.end()).size() == 4);
  }
}

TEST_CASE("the callable is called sparingly") {
  size_t calls = 0;
  const Distance counted = [&](size_t i, size_t j) {
    ++calls;
    return std::abs(static_cast<double>(i) - static_cast<double>(j));
  };
  kseed::kmeans_plusplus_indices(5000, counted, 1);
  CHECK(calls == 0);
  kseed::kmeans_plusplus_indices(5000, counted, 20);
  CHECK(calls >= 4999);
  CHECK(calls < 5000 * 20 / 2);
  for (const size_t n : {size_t{100000}, size_t{1000000000}}) {
    calls = 0;
    kseed::kmc2_indices(n, counted, 10);
    // A proposal that is itself a center needs fewer calls.
    CHECK(calls <= 200 * 45);
    CHECK(calls > 199 * 45);
  }
}

TEST_CASE("bad input to a seeding over a callable throws") {
  const auto check_throws = [](const Distance& distance, size_t k, const char* words) {
    CHECK_THROWS_WITH_AS(kseed::kmeans_plusplus_indices(6, distance, k), doctest::Contains(words),
                         std::invalid_argument);
    CHECK_THROWS_WITH_AS(kseed::kmc2_indices(6, distance, k), doctest::Contains(words),
                         std::invalid_argument);
  };
  check_throws(on_line, 0, "n_clusters");
  check_throws(on_line, 7, "n_clusters");
  for (const double bad : {-1.0, std::nan(""), HUGE_VAL}) {
    check_throws([bad](size_t, size_t) { return bad; }, 2, "negative or not finite");
  }
  check_throws([](size_t, size_t) { return 1e200; }, 2, "overflow");
  check_throws([](size_t, size_t) -> double { throw std::invalid_argument("mine"); }, 2, "mine");

  kseed::PowerOptions no_power;
  no_power.power = 0;
  CHECK_THROWS_AS(kseed::kmeans_plusplus_indices(6, on_line, 2, no_power), std::invalid_argument);
  kseed::ChainOptions no_chain;
  no_chain.chain_length = 0;
  CHECK_THROWS_AS(kseed::kmc2_indices(6, on_line, 2, no_chain), std::invalid_argument);
}

TEST_CASE("power and subsample reach kmeans_plusplus and cost") {
  const Points points = line();
  const auto draw = [&](const auto& o) {
    return kseed::kmeans_plusplus(points.x.view(), 3, o).indices;
  };
  kseed::KMeansPlusPlusOptions options;
  options.power = 1;
  check_law(options, draw, power_step(1), d2_step);
  options.subsample = 2;
  CHECK_THROWS_WITH_AS(draw(options), doctest::Contains("subsample"), std::invalid_argument);

  kseed::CostOptions median;
  median.power = 1;
  CHECK(kseed::cost(points.x.view(), naive::matrix({{1}, {10}}), median) == 1 + 2 + 4 + 2);
}

TEST_CASE("overseed, coreset and diagnose") {
  const auto x = naive::matrix({{0}, {0}, {0}, {4}});
  const auto candidates = kseed::overseed(x.view(), 10);
  CHECK(total(candidates.weights) == 4);
  CHECK(kseed::cost(x.view(), candidates.points) == 0);
  CHECK(candidates.n_distances == 4 * candidates.indices.size());
  CHECK_THROWS_AS(kseed::overseed(x.view(), 0), std::invalid_argument);

  // No row has a cost. So each cluster gets half of the draws.
  const auto sample = kseed::coreset(x.view(), 2, 10);
  REQUIRE(sample.indices.size() == 10);
  for (size_t i = 0; i < 10; ++i) {
    CHECK(sample.weights[i] == doctest::Approx(sample.indices[i] == 3 ? 0.2 : 0.6));
  }
  CHECK_THROWS_AS(kseed::coreset(x.view(), 2, 0), std::invalid_argument);

  const kseed::Diagnosis diagnosis = kseed::diagnose(x.view(), 2);
  CHECK(diagnosis.alpha == 3);
  CHECK(std::isinf(diagnosis.beta));
}

TEST_CASE("a coreset of 20 rows a center holds every lone far row") {
  // Each of the 30 far rows is a seed, and so has no cost to be drawn by.
  const auto x = naive::tabulate<double>(3000, 1, [](size_t i, size_t /*column*/) {
    return i < 30 ? 1e6 * static_cast<double>(i + 1) : static_cast<double>(i);
  });
  for (kseed::SeedingOptions options; options.seed < 10; ++options.seed) {
    const auto drawn = kseed::coreset(x, 40, 800, options).indices;
    for (std::int64_t row = 0; row < 30; ++row)
      CHECK(std::count(drawn.begin(), drawn.end(), row) > 0);
  }
}

}  // namespace
