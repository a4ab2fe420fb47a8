// The parts of the default start, against brute force.
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "emulated_filters.hpp"
#include "problem.hpp"

namespace {

using namespace naive;

Matrix<double> seen_by(bool cosine, const Matrix<double>& x) { return cosine ? unit_rows(x) : x; }

// The weighted squared distances of one cluster's rows to its best center.
double cost_of_cluster(const Matrix<double>& x, const std::vector<double>& weights,
                       const std::vector<std::int32_t>& labels, std::int32_t label, bool cosine) {
  Matrix<double> mean(1, x.cols());
  double total = 0;
  for (size_t i = 0; i < x.rows(); ++i) total += labels[i] == label ? weights[i] : 0;
  if (total == 0) return 0;
  for (size_t i = 0; i < x.rows(); ++i) {
    for (size_t j = 0; labels[i] == label && j < x.cols(); ++j)
      mean(0, j) += weights[i] / total * x(i, j);
  }
  mean = seen_by(cosine, mean);
  double cost = 0;
  for (size_t i = 0; i < x.rows(); ++i)
    cost += labels[i] == label ? weights[i] * squared_distance(x.row(i), mean.data(), x.cols()) : 0;
  return cost;
}

// The most that moving any one row would save, with each row at its nearest center.
double best_single_move(const Problem& problem, const Matrix<double>& centers) {
  const bool cosine = problem.points.data().cosine();
  const auto x = seen_by(cosine, problem.x);
  auto labels = naive::assign(x, seen_by(cosine, centers)).labels;
  const auto cost = [&](std::int32_t a, std::int32_t b) {
    return cost_of_cluster(x, problem.weights, labels, a, cosine) +
           cost_of_cluster(x, problem.weights, labels, b, cosine);
  };
  double best = 0;
  for (std::int32_t& label : labels) {
    const std::int32_t own = label;
    for (std::int32_t other = 0; other < static_cast<std::int32_t>(centers.rows()); ++other) {
      const double before = cost(own, other);
      label = other;
      best = std::max(best, before - cost(own, other));
      label = own;
    }
  }
  return best;
}

TEST_CASE("Hartigan's moves end where no single move lowers the cost") {
  for (const auto metric : {kseed::Metric::euclidean, kseed::Metric::cosine}) {
    Random random(1);
    const auto x = uniform<double>(random, 70, 12, -0.3);
    Problem problem(x, uneven_weights(random, 70), metric);
    kseed::LloydOptions options;
    options.metric = metric;
    options.sample_weight = problem.weights;
    const auto stalled = kseed::lloyd(x, first_rows(x, 6), options).centers;
    REQUIRE(best_single_move(problem, stalled) > 1e-3);

    auto centers = problem.read(stalled);
    detail::SparseMoves among_all(problem.points, centers);
    for (int sweep = 0; sweep < 40; ++sweep) among_all.sweep();
    among_all.write_centers(centers);
    CHECK(best_single_move(problem, as_matrix(centers)) < 1e-8);

    centers = problem.read(stalled);
    // A sweep may overlook a move, but not the first after a search.
    detail::ShortlistMoves among_few(problem.points, centers, 6);
    for (int search = 0; search < 40; ++search) {
      among_few.sweep_until(0, 1);
      among_few.renew();
    }
    CHECK(best_single_move(problem, as_matrix(centers)) < 1e-8);
  }
}

TEST_CASE(
    "with new shortlists in each round, centers travel far and end about where Lloyd would stop") {
  Random random(6);
  Problem problem(uniform<double>(random, 2000, 2));
  // From one corner, the centers have to go far beyond their first shortlists.
  const auto corner = uniform<double>(random, 30, 2, 0, 0.2);
  std::copy_n(corner.data(), 60, problem.x.data());  // so that no cluster starts empty
  auto centers = problem.read(corner);
  detail::ShortlistMoves moves(problem.points, centers, 3);
  moves.sweep_until(0, 100);
  const double stalled = kseed::cost(problem.x, as_matrix(centers));
  for (int round = 0; round < 30; ++round) {
    moves.renew();
    moves.sweep_until(0, 5);
  }
  const auto found = as_matrix(centers);
  CHECK(kseed::cost(problem.x, found) < stalled / 2);
  CHECK(kseed::cost(problem.x, found) < 1.02 * kseed::lloyd(problem.x, found).inertia);
}

TEST_CASE("the chunks hold each row once, and each has rows from all over X") {
  for (const size_t n : {1, 31, 1000, 40'001}) {
    for (const size_t k : {1, 30, 1000}) {
      const detail::Chunks chunks(n, k);
      size_t seen = 0;
      size_t misplaced = 0;
      for (size_t chunk = 0; chunk < chunks.count(); ++chunk) {
        for (size_t index = 0; index < chunks.length(); ++index) {
          const size_t row = chunks.row(chunk, index);
          seen += row < n ? 1 : 0;
          misplaced += chunks.place_of(row) != chunk * chunks.length() + index ? 1 : 0;
        }
        CHECK(chunks.row(chunk, 0) < 512);
        CHECK(chunks.row(chunk, chunks.length() - 1) + 512 >= n);
      }
      CHECK(seen == n);
      CHECK(misplaced == 0);
    }
  }
}

TEST_CASE("the several nearest centers are those of brute force, through any filter") {
  std::vector<detail::QuantizedKernels> filters;
  if (!detail::permitted_quantized_kernels().empty()) filters = emulated::quantized_filters();
  Random random(2);
  for (const size_t k : {8, 37, 530}) {
    for (const bool ties : {false, true}) {
      Problem problem(ties ? grid<double>(random, 21, 7) : uniform<double>(random, 21, 7));
      const auto given = ties ? grid<double>(random, k, 7) : uniform<double>(random, k, 7);
      const auto centers = problem.read(given);
      const auto check = [&](const detail::QuantizedCenters* quantized, size_t count) {
        detail::Block& block = problem.points.block();
        block.load(problem.points.all());
        block.for_each_tile(
            centers, {centers.all().indices, k, {quantized}}, [&](const auto& tile) {
              detail::SeveralNearest nearest(count);
              nearest.find(block, centers, tile);
              for (size_t lane = 0; lane < tile.lanes; ++lane) {
                std::vector<std::pair<double, std::int32_t>> all;
                all.reserve(k);
                for (size_t c = 0; c < k; ++c)
                  all.emplace_back(
                      squared_distance(problem.x.row(tile.first_slot + lane), given.row(c), 7), c);
                std::sort(all.begin(), all.end());
                all.resize(count);
                CHECK(nearest[lane] == all);
              }
            });
      };
      for (const size_t count : {1, 2, 8}) check(nullptr, count);
      for (const auto& filter : filters) {
        const detail::QuantizedCenters quantized(filter, centers, centers.all(), problem.job);
        check(&quantized, 8);
      }
    }
  }
}

TEST_CASE("no filter and no thread count changes a bit of the start" *
          doctest::test_suite("large")) {
  Random random(5);
  // On a plane in 16 columns, so that every stage has lists.
  const auto plane = uniform<double>(random, 165'000, 2);
  const auto x = tabulate<float>(plane.rows(), 16, [&](size_t i, size_t j) {
    return plane(i, j % 2) + random.uniform() / 50;
  });
  kseed::KMeansOptions options;
  options.max_iter = 5;
  options.n_threads = 1;
  std::set<std::string> stages;
  options.progress = [&](const kseed::Progress& progress) {
    return stages.insert(progress.stage), true;
  };
  const emulated::Using none(nullptr);
  const auto expected = kseed::kmeans(x, 2560, options);
  CHECK(stages.count("annealing") + stages.count("Hartigan's method") == 2);
  options.n_threads = 3;
  const auto permitted = detail::permitted_quantized_kernels();
  const auto filter =
      permitted.empty() ? std::nullopt : std::optional(emulated::always_chosen(*permitted[0]));
  const emulated::Using forced(filter ? &*filter : nullptr);
  CHECK(kseed::kmeans(x, 2560, options).centers == expected.centers);
}

}  // namespace
