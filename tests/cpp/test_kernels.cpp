// Every kernel, on every instruction set that this CPU has, against float64 loops.
#include <cstdlib>
#include <limits>
#include <stdexcept>
#include <string>

#include "naive.hpp"

namespace {

using namespace naive;
using kseed::detail::Kernels;
using kseed::detail::kPanel;
using kseed::detail::padded;

constexpr double kFloatEpsilon = std::numeric_limits<float>::epsilon();

template <class Check>
void for_each_table_and_size(Check check) {
  for (const Kernels* table : kseed::detail::available_kernels()) {
    for (const size_t size : kEdgeSizes) {
      INFO(std::string(table->name), " at size ", size);
      check(*table, size);
    }
  }
}

// Room for a kernel's result, and a margin after it that must stay as it was.
template <class T>
class Output {
 public:
  explicit Output(size_t size) : size_(size), values_(size + 2 * kPanel, kUnwritten) {}
  T* data() { return values_.data(); }
  std::vector<T> written() const {
    REQUIRE(std::vector<T>(values_.data() + size_, values_.data() + values_.size()) ==
            std::vector<T>(2 * kPanel, kUnwritten));
    return {values_.data(), values_.data() + size_};
  }

 private:
  static constexpr T kUnwritten = 12345;
  size_t size_;
  std::vector<T> values_;
};

template <class T>
std::vector<T> flat(const Matrix<T>& x) {
  return {x.data(), x.data() + x.rows() * x.cols()};
}

// Last row first, since kernels may not assume that rows follow each other.
template <class T>
std::vector<const T*> reversed_rows(const Matrix<T>& x) {
  std::vector<const T*> rows(x.rows());
  for (size_t i = 0; i < x.rows(); ++i) rows[i] = x.row(x.rows() - 1 - i);
  return rows;
}

Matrix<float> as_items(const Matrix<float>& x) {
  return tabulate<float>(x.rows(), padded(x.cols()),
                         [&](size_t i, size_t j) { return j < x.cols() ? x(i, j) : 0; });
}

Matrix<float> as_panels(const Matrix<float>& x) {
  const auto items = as_items(x);
  const size_t d = items.cols();
  return tabulate<float>(x.rows() / kPanel * d, kPanel, [&](size_t tile_row, size_t lane) {
    return items(tile_row / d * kPanel + lane, tile_row % d);
  });
}

// The order of summation that the exact distance promises. Volatile keeps products unfused.
template <class T>
double distance_in_fixed_order(const T* row, const double* center, size_t d) {
  const auto term = [&](size_t j) -> double {
    const volatile double square = (row[j] - center[j]) * (row[j] - center[j]);
    return square;
  };
  double s[8] = {};
  size_t j = 0;
  for (; j < d / 8 * 8; ++j) s[j % 8] += term(j);
  double total = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
  for (; j < d; ++j) total += term(j);
  return total;
}

TEST_CASE("the forced instruction set is in use, or else the fastest") {
  const auto info = kseed::build_info();
  const char* forced = std::getenv("KSEED_SIMD");
  const std::string expected =
      forced != nullptr && *forced != '\0' ? forced : info.simd_available.back();
  CHECK(info.simd == expected);
  CHECK(kseed::detail::kernels().name == expected);
  CHECK_THROWS_WITH_AS(kseed::detail::kernels_named("mmx"), doctest::Contains("KSEED_SIMD=mmx"),
                       std::invalid_argument);
}

TEST_CASE_TEMPLATE("kernel: distance and distances", T, float, double) {
  Random random(1);
  for_each_table_and_size([&](const Kernels& table, size_t d) {
    const auto centers = uniform<double>(random, 3, d);
    for (const size_t count : {1, 4, 9, 17}) {
      const auto x = uniform<T>(random, count, d);
      const auto rows = reversed_rows(x);
      std::vector<std::int32_t> labels(count);
      std::vector<double> to_labelled(count);
      std::vector<double> to_first(count);
      for (size_t i = 0; i < count; ++i) {
        labels[i] = static_cast<std::int32_t>(random.below(3));
        to_labelled[i] = distance_in_fixed_order(rows[i], centers.row(labels[i]), d);
        to_first[i] = distance_in_fixed_order(rows[i], centers.row(0), d);
        const double found = table.on<T>().distance(rows[i], centers.row(0), d);
        REQUIRE(found == to_first[i]);
        REQUIRE(close(found, squared_distance(rows[i], centers.row(0), d)));
      }
      Output<double> out(count);
      table.on<T>().distances(rows.data(), count, centers.data(), labels.data(), d, out.data());
      REQUIRE(out.written() == to_labelled);
      table.on<T>().distances(rows.data(), count, centers.data(), nullptr, d, out.data());
      REQUIRE(out.written() == to_first);
    }
  });
}

TEST_CASE_TEMPLATE("kernel: add_offset", T, float, double) {
  Random random(2);
  for_each_table_and_size([&](const Kernels& table, size_t d) {
    const auto row = uniform<T>(random, 1, d);
    const auto anchor = uniform<double>(random, 1, d);
    const double weight = random.uniform() - 0.5;
    Output<double> sum(d);
    std::vector<double> expected(d);
    for (size_t j = 0; j < d; ++j) {
      sum.data()[j] = random.uniform();
      const volatile double term = weight * (row(0, j) - anchor(0, j));
      expected[j] = sum.data()[j] + term;
    }
    REQUIRE(table.on<T>().add_offset(row.data(), anchor.data(), weight, d, sum.data()) ==
            distance_in_fixed_order(row.data(), anchor.data(), d));
    REQUIRE(sum.written() == expected);
  });
}

TEST_CASE_TEMPLATE("kernel: pack_items and pack_panel", T, float, double) {
  Random random(3);
  // So far out that rounding a double to float before the origin would show.
  const double offset = 1000;
  const T scale = 0.25;
  for_each_table_and_size([&](const Kernels& table, size_t d) {
    std::vector<T> origin = flat(uniform<T>(random, 1, d, offset));
    origin.resize(padded(d));
    for (const size_t count : {size_t{1}, size_t{7}, kPanel}) {
      const auto x = uniform<T>(random, count, d, offset);
      const auto rows = reversed_rows(x);
      const auto centered = tabulate<float>(count, d, [&](size_t i, size_t j) {
        return (static_cast<double>(rows[i][j]) - origin[j]) * scale;
      });
      const auto check_norms = [&](const std::vector<float>& norms) {
        const std::vector<double> origin(d);
        for (size_t i = 0; i < count; ++i) {
          REQUIRE(close(norms[i], squared_distance(centered.row(i), origin.data(), d),
                        static_cast<double>(d) * kFloatEpsilon));
        }
      };
      Output<float> items(count * padded(d));
      Output<float> item_norms(count);
      table.on<T>().pack_items(rows.data(), count, d, origin.data(), scale, items.data(),
                               item_norms.data());
      REQUIRE(items.written() == flat(as_items(centered)));
      check_norms(item_norms.written());
      if (count != kPanel) continue;

      Output<float> panel(kPanel * padded(d));
      Output<float> lane_norms(kPanel);
      table.on<T>().pack_panel(rows.data(), d, origin.data(), scale, panel.data(),
                               lane_norms.data());
      std::vector<float> written = panel.written();
      written.resize(d * kPanel);
      REQUIRE(written == flat(first_rows(as_panels(centered), d)));
      check_norms(lane_norms.written());
    }
  });
}

// Each lane's two lowest of `scores`, which has a row for each lane and a column for each item.
void check_lowest(const std::vector<kseed::detail::LowestScores>& found,
                  const Matrix<float>& scores) {
  for (size_t lane = 0; lane < scores.rows(); ++lane) {
    const auto& own = found[lane / kPanel];
    std::vector<float> values(scores.row(lane), scores.row(lane) + scores.cols());
    values.push_back(std::numeric_limits<float>::infinity());
    const auto item = std::min_element(values.begin(), values.end()) - values.begin();
    std::sort(values.begin(), values.end());
    REQUIRE(own.least[lane % kPanel] == values[0]);
    REQUIRE(own.second[lane % kPanel] == values[1]);
    if (values[0] < values[1]) REQUIRE(own.item[lane % kPanel] == item);
  }
}

// Small whole numbers make float32 exact, so the scores must be equal, not only close.
void check_score(const Kernels& table, Random& random, size_t n_panels, size_t n_chosen, size_t d) {
  INFO(n_panels, " panels, ", n_chosen, " items, d = ", d);
  const auto whole = [&](size_t, size_t) { return static_cast<double>(random.below(101)) - 50; };
  const auto lanes = tabulate<float>(n_panels * kPanel, d, whole);
  const auto lane_bias = tabulate<float>(lanes.rows(), 1, whole);
  const auto vectors = tabulate<float>(n_chosen + 3, d, whole);
  const auto item_bias = tabulate<float>(vectors.rows(), 1, whole);
  std::vector<std::int32_t> chosen(n_chosen);
  for (std::int32_t& item : chosen) item = static_cast<std::int32_t>(random.below(vectors.rows()));

  const auto score_of = [&](size_t lane, size_t item) {
    double score = static_cast<double>(lane_bias(lane, 0)) + item_bias(item, 0);
    for (size_t j = 0; j < d; ++j) score -= 2.0 * lanes(lane, j) * vectors(item, j);
    return score;
  };
  const auto expected =
      tabulate<float>(n_panels * n_chosen, kPanel, [&](size_t tile_row, size_t at) {
        return score_of(tile_row / n_chosen * kPanel + at, chosen[tile_row % n_chosen]);
      });
  const auto panels = as_panels(lanes);
  const auto items = as_items(vectors);
  Output<float> tiles(n_panels * n_chosen * kPanel);
  const kseed::detail::ScoreTask task = {panels.data(),    lane_bias.data(), n_panels, items.data(),
                                         item_bias.data(), chosen.data(),    n_chosen, d};
  table.filter.score(task, tiles.data());
  REQUIRE(tiles.written() == flat(expected));

  if (table.filter.lowest_scores == nullptr || d > kseed::detail::kMostFusedColumns) return;
  std::vector<kseed::detail::LowestScores> found(n_panels);
  table.filter.lowest_scores(task, found.data());
  check_lowest(found, tabulate<float>(lanes.rows(), n_chosen, score_of));
}

TEST_CASE("kernel: score and lowest_scores") {
  Random random(4);
  for_each_table_and_size([&](const Kernels& table, size_t size) {
    for (size_t n_panels = 1; n_panels <= 5; ++n_panels) {
      check_score(table, random, n_panels, size, 2 + n_panels);
      check_score(table, random, n_panels, 13, size);
    }
  });
}

// With ties, negative values, and the infinities that stand for padding.
Matrix<float> random_tile(Random& random, size_t count) {
  return tabulate<float>(count, kPanel, [&](size_t, size_t) {
    return random.below(8) == 0 ? std::numeric_limits<double>::infinity()
                                : static_cast<double>(random.below(count + 1)) - 3;
  });
}

void check_two_smallest(const Kernels& table, const Matrix<float>& tile) {
  const size_t count = tile.rows();
  Output<float> least(kPanel);
  Output<std::int32_t> tile_row(kPanel);
  Output<float> second(kPanel);
  table.filter.two_smallest(tile.data(), count, least.data(), tile_row.data(), second.data());
  for (size_t lane = 0; lane < kPanel; ++lane) {
    std::vector<float> values(count + 1, std::numeric_limits<float>::infinity());
    for (size_t i = 0; i < count; ++i) values[i] = tile(i, lane);
    const auto first_least = std::min_element(values.begin(), values.end()) - values.begin();
    REQUIRE(tile_row.written()[lane] == first_least);
    std::sort(values.begin(), values.end());
    REQUIRE(least.written()[lane] == values[0]);
    REQUIRE(second.written()[lane] == values[1]);
  }
}

TEST_CASE("kernel: two_smallest") {
  Random random(5);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    check_two_smallest(table, random_tile(random, count));
    // A tie in any lane sends the whole tile another way.
    check_two_smallest(table, uniform<float>(random, count, kPanel));
    check_two_smallest(table, uniform<float>(random, 23 + 3 * count, kPanel));
  });
}

TEST_CASE("kernel: at_most") {
  Random random(6);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto tile = random_tile(random, count);
    const auto limits = first_rows(random_tile(random, count), 1);
    std::vector<std::uint16_t> expected(count);
    for (size_t i = 0; i < count; ++i) {
      for (size_t lane = 0; lane < kPanel; ++lane) {
        if (tile(i, lane) <= limits(0, lane)) expected[i] |= 1U << lane;
      }
    }
    Output<std::uint16_t> masks(count);
    table.filter.at_most(tile.data(), count, limits.data(), masks.data());
    REQUIRE(masks.written() == expected);
  });
}

// Never above the true root, and within a few roundings of it.
bool is_root_of(float root, float score) {
  const double exact = std::sqrt(std::max<double>(score, 0));
  return root <= exact && root >= exact * (1 - 4 * kFloatEpsilon);
}

TEST_CASE("kernel: list_at_most") {
  Random random(12);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto tile = uniform<float>(random, count, kPanel);
    const auto limits = uniform<float>(random, 1, kPanel, 0, 0.02);
    std::vector<std::uint16_t> expected(count);
    table.filter.at_most(tile.data(), count, limits.data(), expected.data());
    std::vector<kseed::detail::Hit> hits(count + 1);
    hits.resize(table.filter.list_at_most(tile.data(), count, limits.data(), hits.data()));
    std::vector<std::uint16_t> found(count);
    for (const auto hit : hits) found.at(hit.tile_row) += static_cast<std::uint16_t>(hit.lanes);
    REQUIRE(found == expected);
    REQUIRE(hits.size() + static_cast<size_t>(std::count(found.begin(), found.end(), 0)) == count);
  });
}

std::vector<std::int32_t> random_owners(Random& random, size_t count, size_t n_owners) {
  std::vector<std::int32_t> owners(count);
  for (auto& owner : owners) owner = static_cast<std::int32_t>(random.below(n_owners));
  return owners;
}

TEST_CASE("kernel: list_rows_at_most") {
  Random random(14);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto tile = random_tile(random, count);
    const auto owners = random_owners(random, count, 3);
    const std::vector<float> limits = {-2, 0, static_cast<float>(count) / 4};
    std::vector<kseed::detail::Hit> hits(count + 1);
    hits.resize(table.filter.list_rows_at_most(tile.data(), count, owners.data(), limits.data(),
                                               hits.data()));
    size_t n_hits = 0;
    for (size_t i = 0; i < count; ++i) {
      unsigned lanes = 0;
      for (size_t lane = 0; lane < kPanel; ++lane)
        lanes |= tile(i, lane) <= limits[static_cast<size_t>(owners[i])] ? 1U << lane : 0;
      if (lanes == 0) continue;
      REQUIRE(hits.at(n_hits).tile_row == i);
      REQUIRE(hits[n_hits++].lanes == lanes);
    }
    REQUIRE(hits.size() == n_hits);
  });
}

TEST_CASE("kernel: note_lowest") {
  Random random(15);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto tile = random_tile(random, count);
    const auto terms = random_tile(random, 1);
    const auto owners = random_owners(random, count, 3);
    auto lowest = tabulate<float>(6, kPanel, [](size_t, size_t) { return 40; });
    table.filter.note_lowest(tile.data(), count, owners.data(), terms.data(), lowest.data());
    for (size_t owner = 0; owner < 3; ++owner) {
      for (size_t lane = 0; lane < kPanel; ++lane) {
        std::vector<float> values = {40, 40};
        for (size_t i = 0; i < count; ++i) {
          if (static_cast<size_t>(owners[i]) == owner)
            values.push_back(tile(i, lane) + terms(0, lane));
        }
        std::sort(values.begin(), values.end());
        REQUIRE(lowest(2 * owner, lane) == values[0]);
        REQUIRE(lowest(2 * owner + 1, lane) == values[1]);
      }
    }
  });
}

TEST_CASE("kernel: loosen") {
  Random random(13);
  for_each_table_and_size([&](const Kernels& table, size_t k) {
    const auto value = [&](size_t below) { return static_cast<float>(random.below(below)); };
    std::vector<kseed::detail::CenterDrift> around(k);
    for (auto& each : around) each = {value(3), value(3), value(20), value(30)};
    std::vector<std::int32_t> labels(kPanel);
    for (auto& label : labels) label = static_cast<std::int32_t>(random.below(k));
    const auto before = grid<float>(random, 2, kPanel, 5);
    auto bounds = before;
    const unsigned failed =
        table.loosen(around.data(), 3, labels.data(), bounds.row(0), bounds.row(1));
    for (size_t lane = 0; lane < kPanel; ++lane) {
      const auto own = around[static_cast<size_t>(labels[lane])];
      const float upper = before(0, lane) + own.own_move;
      const float lower =
          std::max({std::min(before(1, lane) - own.neighbor_move, own.unlisted - upper),
                    before(1, lane) - 3, own.nearest - upper});
      REQUIRE((bounds(0, lane) >= upper && bounds(0, lane) < upper + 1e-4));
      REQUIRE((bounds(1, lane) <= lower && bounds(1, lane) > lower - 1e-4));
      REQUIRE((failed >> lane & 1U) == (upper >= lower ? 1 : 0));
    }
  });
}

TEST_CASE("kernel: least_root") {
  Random random(7);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    auto tile = random_tile(random, count);
    for (size_t i = 0; i < count * kPanel; i += 2) tile.data()[i] += 3.7F;
    Output<float> roots(kPanel);
    table.filter.least_root(tile.data(), count, roots.data());
    for (size_t lane = 0; lane < kPanel; ++lane) {
      float least = tile(0, lane);
      for (size_t i = 0; i < count; ++i) least = std::min(least, tile(i, lane));
      REQUIRE(is_root_of(roots.written()[lane], least));
    }
  });
}

TEST_CASE("kernel: split_tile_rows") {
  Random random(8);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto tile = random_tile(random, count);
    const auto limits = flat(random_tile(random, count));
    Output<std::uint16_t> masks(count);
    Output<float> roots(kseed::detail::round_up(count, kPanel));
    table.filter.split_tile_rows(tile.data(), count, limits.data(), masks.data(), roots.data());
    for (size_t i = 0; i < count; ++i) {
      unsigned mask = 0;
      float least = std::numeric_limits<float>::infinity();
      for (size_t lane = 0; lane < kPanel; ++lane) {
        if (tile(i, lane) <= limits[i]) {
          mask |= 1U << lane;
        } else {
          least = std::min(least, tile(i, lane));
        }
      }
      REQUIRE(masks.written()[i] == mask);
      REQUIRE(is_root_of(roots.written()[i], least));
    }
  });
}

TEST_CASE("kernel: sparse_dots") {
  Random random(11);
  for_each_table_and_size([&](const Kernels& table, size_t size) {
    const size_t count = size - 1;
    const auto panel = grid<float>(random, 40, kPanel, -1);
    const auto values = grid<float>(random, size, 1, 1);
    std::vector<std::uint32_t> cols(count);
    std::vector<float> expected(kPanel);
    for (size_t at = 0; at < count; ++at) {
      cols[at] = static_cast<std::uint32_t>(random.below(panel.rows()));
      for (size_t lane = 0; lane < kPanel; ++lane) {
        expected[lane] += values(at, 0) * panel(cols[at], lane);
      }
    }
    Output<float> dots(kPanel);
    table.filter.sparse_dots(cols.data(), values.data(), count, panel.data(), dots.data());
    REQUIRE(dots.written() == expected);
  });
}

TEST_CASE("kernel: subtract") {
  Random random(9);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    const auto before = random_tile(random, count);
    const auto amounts = uniform<float>(random, count, 1, 0, 3);
    auto tile = before;
    Output<float> least(kPanel);
    table.filter.subtract(tile.data(), count, amounts.data(), least.data());
    std::vector<float> expected(kPanel, std::numeric_limits<float>::infinity());
    for (size_t i = 0; i < count; ++i) {
      for (size_t lane = 0; lane < kPanel; ++lane) {
        const double exact = static_cast<double>(before(i, lane)) - amounts(i, 0);
        REQUIRE(tile(i, lane) <= std::max(exact, 0.0));
        REQUIRE(tile(i, lane) >= (std::isinf(exact) ? exact : exact - 1e-6 * (exact + 12)));
        expected[lane] = std::min(expected[lane], tile(i, lane));
      }
    }
    REQUIRE(least.written() == expected);
  });
}

TEST_CASE("kernel: divide") {
  Random random(10);
  for_each_table_and_size([&](const Kernels& table, size_t count) {
    auto tile = random_tile(random, count);
    const auto lane_terms = uniform<float>(random, kPanel, 1, 1);
    const auto row_terms = uniform<float>(random, count, 1, 1);
    const auto expected = tabulate<float>(count, kPanel, [&](size_t i, size_t lane) {
      return tile(i, lane) / (lane_terms(lane, 0) + row_terms(i, 0));
    });
    table.filter.divide(tile.data(), count, lane_terms.data(), row_terms.data());
    REQUIRE(flat(tile) == flat(expected));
  });
}

}  // namespace
