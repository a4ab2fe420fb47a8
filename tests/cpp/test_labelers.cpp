// The pruning labelers against brute force, under moves that Lloyd would seldom make.
#include <memory>

#include "naive.hpp"

namespace {

using namespace naive;
using kseed::detail::Centers;
using kseed::detail::GroupBounds;
using kseed::detail::Labeler;
using kseed::detail::RowBounds;

constexpr size_t kRowBounds = 0;

struct Problem {
  size_t n;
  size_t d;
  size_t k;
  size_t max_groups;  // or kRowBounds
};

// Groups use the gaps between centers from 100 rows a center.
const std::vector<Problem> kProblems = {{5, 2, 2, kRowBounds},    {300, 9, 3, kRowBounds},
                                        {300, 3, 32, kRowBounds}, {500, 1, 40, kRowBounds},
                                        {500, 2, 90, kRowBounds}, {500, 3, 50, kRowBounds},
                                        {500, 4, 33, kRowBounds}, {7, 5, 33, 9},
                                        {301, 9, 70, 9},          {3301, 5, 33, 9},
                                        {301, 5, 100, 3},         {301, 6, 40, 1},
                                        {4900, 5, 49, 2},         {200, 8, 260, 3}};

// In turn: one center jumps, all creep, one lands on another, and a few land on rows.
template <class T>
Matrix<T> shaken(const Matrix<T>& centers, const Matrix<T>& x, size_t step, Random& random) {
  Matrix<T> moved = centers;
  const size_t k = centers.rows();
  const size_t d = centers.cols();
  if (step % 4 == 1) {
    for (size_t c = 0; c < k; ++c) {
      const T* target = x.row(random.below(x.rows()));
      for (size_t j = 0; j < d; ++j) moved(c, j) += (target[j] - moved(c, j)) / 64;
    }
  } else if (step % 4 == 2) {
    const T* other = centers.row(random.below(k));
    std::copy_n(other, d, moved.row(random.below(k)));
  } else {
    for (size_t jumps = 0; jumps <= step % 4; ++jumps) {
      const T* row = x.row(random.below(x.rows()));
      std::copy_n(row, d, moved.row(random.below(k)));
    }
  }
  return moved;
}

template <class T>
void check_labels_along(const Matrix<T>& x, const std::vector<Matrix<T>>& path, size_t max_groups,
                        GroupBounds::Search search = GroupBounds::kFailedGroups) {
  const kseed::CommonOptions options;
  kseed::detail::Job job(options);
  kseed::detail::Points points(kseed::detail::Data(kseed::detail::source_of(x)), job);
  const auto read = [&](const Matrix<T>& centers) {
    return read_centers(kseed::detail::source_of(centers), points);
  };
  const Centers start = read(path[0]);
  std::unique_ptr<Labeler> labeler;
  if (max_groups == kRowBounds) {
    labeler = std::make_unique<RowBounds>(points);
  } else {
    labeler = std::make_unique<GroupBounds>(points, start, max_groups, search);
  }
  std::vector<std::int32_t> labels(x.rows());
  labeler->label(start, labels.data());
  REQUIRE(labels == naive::assign(x, path[0]).labels);
  for (size_t step = 1; step < path.size(); ++step) {
    CAPTURE(step);
    std::vector<double> moves(start.size());
    for (size_t c = 0; c < moves.size(); ++c) {
      moves[c] = squared_distance(path[step].row(c), path[step - 1].row(c), x.cols());
    }
    labeler->relabel(read(path[step]), moves, labels.data());
    REQUIRE(labels == naive::assign(x, path[step]).labels);
  }
}

// make(random, rows, cols) gives both the rows and the first centers.
template <class Make>
void check_every_labeler(Make make) {
  Random random(1);
  for (const Problem& p : kProblems) {
    INFO("n = ", p.n, ", d = ", p.d, ", k = ", p.k, ", groups = ", p.max_groups);
    const auto x = make(random, p.n, p.d);
    std::vector path(1, make(random, p.k, p.d));
    for (size_t step = 0; step < 12; ++step) path.push_back(shaken(path.back(), x, step, random));
    check_labels_along(x, path, p.max_groups);
    if (p.max_groups == kRowBounds) continue;
    check_labels_along(x, path, p.max_groups, GroupBounds::kAllGroups);
    check_labels_along(x, path, p.max_groups, GroupBounds::kCheaper);
  }
}

TEST_CASE_TEMPLATE("labelers follow arbitrary moves", T, float, double) {
  for (const double offset : {0.0, 1e5}) {
    check_every_labeler(
        [&](Random& random, size_t n, size_t d) { return uniform<T>(random, n, d, offset); });
  }
}

TEST_CASE_TEMPLATE("labelers give ties to the lower center", T, float, double) {
  check_every_labeler([](Random& random, size_t n, size_t d) { return grid<T>(random, n, d); });
}

TEST_CASE("labelers follow rows and centers far outside float's range") {
  for (const double far : {1e10, 1e17, 1e25, 1e37, 1e60}) {
    CAPTURE(far);
    check_every_labeler([&](Random& random, size_t n, size_t d) {
      // With eight columns or more, the order of the sum would decide among the near centers.
      return tabulate<double>(n, std::min<size_t>(d, 7), [&](size_t i, size_t) {
        return (random.uniform() - 0.5) * (i % 7 == 1 ? far : 1);
      });
    });
  }
}

TEST_CASE("a row whose squared distance overflows float still changes its center") {
  Random random(2);
  auto x = uniform<double>(random, 100, 1);
  x(0, 0) = 1e25;
  const std::vector path = {matrix({{0}, {4e25}}), matrix({{0}, {1.5e25}})};
  check_labels_along(x, path, kRowBounds);
  check_labels_along(x, path, 1);
}

}  // namespace
