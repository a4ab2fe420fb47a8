// CSR views, against dense and brute-force answers.
#include <numeric>
#include <stdexcept>

#include "naive.hpp"

namespace {

using namespace naive;

// Up to four small whole numbers a row, so that distances are exact. Every tenth row is zero.
Matrix<double> mostly_zeros(Random& random, size_t rows, size_t cols) {
  Matrix<double> x(rows, cols);
  for (size_t i = 0; i < rows; ++i) {
    for (size_t entry = 0; entry < 4 && i % 10 != 9; ++entry) {
      x(i, random.below(cols)) = static_cast<double>(1 + random.below(9));
    }
  }
  return x;
}

// Stores each value as two halves, last column first.
template <class Index>
struct UntidyCsr {
  explicit UntidyCsr(const Matrix<double>& x) : cols(x.cols()) {
    for (size_t i = 0; i < x.rows(); ++i) {
      for (size_t j = cols; j-- > 0;) {
        if (x(i, j) == 0) continue;
        values.insert(values.end(), 2, x(i, j) / 2);
        indices.insert(indices.end(), 2, static_cast<Index>(j));
      }
      indptr.push_back(static_cast<Index>(values.size()));
    }
  }
  kseed::CsrView<double, Index> view() const {
    return {values.data(), indices.data(), indptr.data(), indptr.size() - 1, cols};
  }

  size_t cols;
  std::vector<double> values;
  std::vector<Index> indices;
  std::vector<Index> indptr = {0};
};

TEST_CASE_TEMPLATE("a CsrView gives the dense result", Index, std::int32_t, std::int64_t) {
  Random random(1);
  for (const size_t d : {12, 200}) {
    const auto x = mostly_zeros(random, 150, d);
    const UntidyCsr<Index> csr(x);
    const auto centers = first_rows(x, 19);
    const auto assignment = kseed::assign(csr.view(), centers);
    CHECK(assignment.labels == naive::assign(x, centers).labels);
    CHECK(assignment.costs == naive::assign(x, centers).costs);
    CHECK(kseed::kmeans_plusplus(csr.view(), 9).centers == kseed::kmeans_plusplus(x, 9).centers);
    const auto fit = kseed::lloyd(csr.view(), centers);
    CHECK(close(fit.inertia, total_cost(x, fit.centers)));
  }
}

TEST_CASE("a CsrView with an index out of range is rejected") {
  Random random(2);
  for (const size_t d : {12, 200}) {
    UntidyCsr<std::int32_t> csr(mostly_zeros(random, 20, d));
    csr.indices[0] = static_cast<std::int32_t>(d);
    CHECK_THROWS_WITH_AS(kseed::kmeans(csr.view(), 2), doctest::Contains("column index"),
                         std::invalid_argument);
    csr.indices[0] = 0;
    csr.indptr[5] = -1;
    CHECK_THROWS_WITH_AS(kseed::kmeans(csr.view(), 2), doctest::Contains("indptr"),
                         std::invalid_argument);
  }
}

TEST_CASE("the search for the columns in use can be cancelled") {
  namespace detail = kseed::detail;
  const size_t n = size_t{1} << 20U;
  const std::vector<float> values(n, 1);
  const std::vector<std::int32_t> indices(n, 7);
  std::vector<std::int32_t> indptr(n + 1);
  std::iota(indptr.begin(), indptr.end(), 0);
  const kseed::CsrView<float, std::int32_t> x(values.data(), indices.data(), indptr.data(), n, 999);
  kseed::CommonOptions options;
  options.progress = [](const kseed::Progress&) { return false; };
  detail::Job job(options);
  CHECK_THROWS_AS(detail::Data(detail::source_of(x)).compacted(job), kseed::Cancelled);
}

}  // namespace
