// The kernels in double that tables of distances and sparse rows rest on, against plain loops.
#include <string>

#include "naive.hpp"

namespace {

using namespace naive;
using kseed::detail::Kernels;
using kseed::detail::kOctet;
using kseed::detail::kSlabStride;

// Whole numbers make every order of summation exact.
TEST_CASE_TEMPLATE("kernel: offset and sum_of_squares", T, float, double) {
  Random random(1);
  for (const Kernels* table : kseed::detail::available_kernels()) {
    for (const size_t d : kEdgeSizes) {
      INFO(std::string(table->name), " at size ", d);
      auto row = grid<T>(random, 1, d);
      const auto origin = grid<double>(random, 1, d, 5);
      Matrix<double> out(1, d);
      CHECK(table->on<T>().offset(row.data(), origin.data(), d, out.data()) ==
            squared_distance(row.data(), origin.data(), d));
      CHECK(out ==
            tabulate<double>(1, d, [&](size_t, size_t j) { return row(0, j) - origin(0, j); }));

      std::fill_n(row.data(), d / 2, T{0});
      const double small = squared_distance(row.data(), Matrix<double>(1, d).data(), d - 1);
      row(0, d - 1) = 0x1p40;
      kseed::detail::LongSum sum = table->on<T>().sum_of_squares(row.data(), d);
      sum.add(-0x1p80);
      CHECK(sum.total() == small);
    }
  }
}

TEST_CASE("kernel: add_dots and to_distances") {
  Random random(2);
  for (const Kernels* table : kseed::detail::available_kernels()) {
    for (size_t count = 1; count < 27; ++count) {
      INFO(std::string(table->name), " with ", count, " rows");
      const size_t d = count == 26 ? kseed::detail::kSlab : 1 + random.below(40);
      const auto rows = grid<double>(random, count, kSlabStride);
      const auto octet = grid<double>(random, d, kOctet);
      auto dots = grid<double>(random, count, 2 * kOctet);
      const auto expected = tabulate<double>(count, 2 * kOctet, [&](size_t i, size_t lane) {
        double sum = dots(i, lane);
        for (size_t j = 0; j < d && lane < kOctet; ++j) sum += rows(i, j) * octet(j, lane);
        return sum;
      });
      table->table.add_dots(rows.data(), count, octet.data(), d, dots.data(), 2 * kOctet);
      CHECK(dots == expected);

      const auto norms = grid<double>(random, 1, 2 * kOctet);
      const double margin =
          table->table.to_distances(dots.data(), 5000, norms.data(), 2 * kOctet, 0.25);
      std::vector<double> margins;
      for (size_t c = 0; c < 2 * kOctet; ++c) {
        CHECK(dots(0, c) == std::sqrt(5000 + norms(0, c) - 2 * expected(0, c)));
        margins.push_back(0.75 * (5000 + norms(0, c)) - 2 * expected(0, c));
      }
      CHECK(margin == *std::min_element(margins.begin(), margins.end()));
    }
  }
}

TEST_CASE("kernel: weighted_sum and add_weighted") {
  Random random(4);
  for (const Kernels* table : kseed::detail::available_kernels()) {
    for (const size_t count : kEdgeSizes) {
      const auto both = grid<double>(random, 2, count);
      std::vector<double> sums(both.row(1), both.row(2));
      CHECK(table->table.weighted_sum(both.row(0), both.row(1), count) ==
            dot({both.row(0), both.row(1)}, sums));
      table->table.add_weighted(both.row(0), 3, count, sums.data());
      for (size_t at = 0; at < count; ++at) CHECK(sums[at] == both(1, at) + 3 * both(0, at));
    }
  }
}

TEST_CASE("kernel: sparse dots with a table") {
  Random random(3);
  const std::uint32_t cols[] = {0, 2, 3, 8};
  const double values[] = {1, -2, 3, 5};
  for (const Kernels* table : kseed::detail::available_kernels()) {
    for (size_t width = kOctet; width < 10 * kOctet; width += kOctet) {
      const auto columns = grid<double>(random, 9, width);
      Matrix<double> dots(1, width);
      table->table.sparse_dots(cols, values, 4, columns.data(), width, dots.data());
      CHECK(dots == tabulate<double>(1, width, [&](size_t, size_t c) {
              return columns(0, c) - 2 * columns(2, c) + 3 * columns(3, c) + 5 * columns(8, c);
            }));
    }
  }
}

}  // namespace
