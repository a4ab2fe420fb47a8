// The nearest center of a single row, as a server asks for it. The centers are measured where they
// lie: to convert, pack or normalize them would take many times as long.
//
// Both searches give the squared distance and the index, with the bits of any other search. They
// give up on a near tie, and on values that are not finite, which the general search then reports.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>

#include "kseed/core/buffer.hpp"
#include "kseed/distance/block.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/search/several_nearest.hpp"
#include "kseed/simd/dispatch.hpp"

namespace kseed::detail {

// Up to here, distances take less time than the setup of a filter.
inline constexpr std::size_t kMostDirectRows = 4;
inline constexpr std::size_t kMostDirectColumns = 128;
inline constexpr std::size_t kMostDirectCenters = 1024;
inline constexpr std::size_t kMostDirectProducts = 16384;

inline bool is_quicker_row_by_row(const Data& x, const Data& centers) {
  const Source& stored = centers.source();
  const bool is_in_place = stored.holds_rows_of<float>() || stored.holds_rows_of<double>();
  if (!is_in_place || stored.shards != nullptr || x.sparse() || x.size() > kMostDirectRows)
    return false;
  return x.cosine() || (stored.cols <= kMostDirectColumns && stored.rows <= kMostDirectCenters &&
                        x.size() * stored.rows * stored.cols <= kMostDirectProducts);
}

// Packs the centers with the row as their origin, so that their norms are its distances, in float.
template <class T>
std::optional<Neighbor> nearest_by_distance(const Data& x, std::size_t row, const Source& centers) {
  const std::size_t k = centers.rows;
  const std::size_t d = centers.cols;
  double values[kMostDirectColumns];
  T origin[kMostDirectColumns];
  x.read(row, values);
  for (std::size_t j = 0; j < padded(d); ++j) origin[j] = j < d ? static_cast<T>(values[j]) : 0;
  if (!std::equal(values, values + d, origin)) return std::nullopt;

  const T* center = reinterpret_cast<const T*>(centers.row(0));
  const std::ptrdiff_t stride = centers.row_stride / static_cast<std::ptrdiff_t>(sizeof(T));
  const T* rows[kMostDirectCenters];
  KSEED_UNROLL_BY(4)
  for (std::size_t c = 0; c < k; ++c) rows[c] = center + static_cast<std::ptrdiff_t>(c) * stride;
  std::fill(rows + k, rows + round_up(k, kPanel), center);

  alignas(kCacheLine) float unused_panel[kPanel * kMostDirectColumns];
  alignas(kCacheLine) float norms[kMostDirectCenters];
  const auto pack_panel = kernels().on<T>().pack_panel;
  for (std::size_t c = 0; c < k; c += kPanel)
    pack_panel(rows + c, d, origin, 1, unused_panel, norms + c);
  float totals[kPanel] = {};
  for (std::size_t c = 0; c < k; c += kPanel) {
    KSEED_UNROLL
    for (std::size_t i = 0; i < kPanel; ++i) totals[i] += norms[c + i];
  }
  if (!std::isfinite(std::accumulate(totals, totals + kPanel, 0.0F))) return std::nullopt;
  std::fill(norms + k, norms + round_up(k, kPanel), kFloatInfinity);

  LowestScores found;
  kernels().filter.two_smallest(norms, divide_up(k, kPanel), found.least, found.item, found.second);
  const float* least = std::min_element(found.least, found.least + kPanel);
  const auto lane = static_cast<std::size_t>(least - found.least);
  // Each norm is off by at most (d + 5) · 2^-24 of itself.
  const float limit = *least * (1 + static_cast<float>(d + 8) * 0x1p-22F) + kUnderflow;
  found.least[lane] = found.second[lane];
  if (*std::min_element(found.least, found.least + kPanel) <= limit) return std::nullopt;
  const std::size_t best = static_cast<std::size_t>(found.item[lane]) * kPanel + lane;
  return Neighbor(kernels().on<T>().distance(rows[best], values, d), best);
}

// A cosine comes from the center's squared distances to the row and to the origin, each off by at
// most (d + 3) · 2^-53 of itself. It is trusted where that leaves it within a quarter of this.
inline constexpr double kCosineMargin = 1e-7;

// Writes NaN for a center whose length is too far from 1. `origin` is all zeros.
template <class T>
void estimate_cosines(const Source& centers, Rows some, const double* unit, const double* origin,
                      double* cosines) {
  const std::size_t d = centers.cols;
  const T* rows[kMaxBlockRows];
  for (std::size_t i = 0; i < some.count; ++i)
    rows[i] = reinterpret_cast<const T*>(centers.row(some[i]));
  double squares[kMaxBlockRows];
  kernels().on<T>().distances(rows, some.count, unit, nullptr, d, cosines);
  kernels().on<T>().distances(rows, some.count, origin, nullptr, d, squares);
  for (std::size_t i = 0; i < some.count; ++i) {
    const double norm = std::sqrt(squares[i]);
    const double error = static_cast<double>(d + 8) * 0x1p-53 * square(norm + 1) / norm;
    cosines[i] = error < kCosineMargin / 4 ? (squares[i] + 1 - cosines[i]) / (2 * norm) : NAN;
  }
}

template <class T>
std::optional<Neighbor> nearest_by_cosine(const Data& x, std::size_t row, const Data& centers,
                                          Job& job) {
  const std::size_t d = centers.dims();
  Buffer<double> unit(d);
  Buffer<double> other(d, 0.0);
  Buffer<double> cosines(centers.size());
  x.read(row, unit.data());
  // The second read of so many centers comes from the first-level cache.
  const std::size_t step = std::clamp<std::size_t>(4096 / d, 1, kMaxBlockRows);
  job.for_each_index(
      divide_up(cosines.size(), step), static_cast<double>(step * (d + 16)), [&](std::size_t i) {
        estimate_cosines<T>(centers.source(), Rows{0, cosines.size()}.part(i * step, step),
                            unit.data(), other.data(), &cosines[i * step]);
      });
  const auto best = std::max_element(cosines.begin(), cosines.end());
  const auto is_rival = [&](double cosine) { return !(cosine < *best - kCosineMargin); };
  if (std::isnan(*best) || std::count_if(cosines.begin(), cosines.end(), is_rival) > 1)
    return std::nullopt;
  const auto index = static_cast<std::size_t>(best - cosines.begin());
  centers.read(index, other.data());
  return Neighbor(kernels().on_doubles.distance(unit.data(), other.data(), d), index);
}

inline std::optional<Neighbor> nearest_to_one(const Data& x, std::size_t row, const Data& centers,
                                              Job& job) {
  const auto search = [&](auto type) {
    using T = decltype(type);
    return x.cosine() ? nearest_by_cosine<T>(x, row, centers, job)
                      : nearest_by_distance<T>(x, row, centers.source());
  };
  return centers.source().holds_rows_of<float>() ? search(float{}) : search(double{});
}

}  // namespace kseed::detail
