// The table of kernels that each instruction set provides. No SIMD type crosses this interface.
//
// The filter works on float copies of rows and centers in two layouts. An *item* is one vector,
// padded with zeros to `padded(d)` floats. A *panel* is 16 vectors side by side: element j of its
// lane i is panel[j * 16 + i], for j below d. It has room for padded(d) elements.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kseed/core/arithmetic.hpp"
#include "kseed/core/assert.hpp"
#include "kseed/core/compiler/builtins.hpp"

namespace kseed::detail {

inline constexpr std::size_t kPanel = 16;
// The largest number of panels that are scored at once.
inline constexpr std::size_t kMostPanels = 4;

// These factors lower or raise a positive float by more than one rounding error.
inline constexpr float kRoundDown = 1 - 0x1p-22F;
inline constexpr float kRoundUp = 1 + 0x1p-22F;

// No sum overflows for squared norms below kMaxSquaredNorm. kUnderflow bounds the error from
// underflow.
inline constexpr float kMaxSquaredNorm = 1e30F;
inline constexpr float kUnderflow = 1e-31F;

inline constexpr std::size_t padded(std::size_t d) { return round_up(d, 8); }

// Weighted sums over rows x, around a center c and along a unit axis a.
struct Moments {
  const double* center;
  const double* axis;  // if null, only `offsets` is summed
  double* offsets;     // the sum of x - c
  double* products;    // the sum of ((x - c)·a) (x - c): the scatter matrix times the axis
  double* along;       // not a sum: (x - c)·a for each row
};

// Kernels that read the caller's rows, as float or double.
template <class T>
struct RowKernels {
  // The exact squared distance, with the same bits on every instruction set: float64 differences,
  // eight running sums over whole groups of eight columns, added pairwise, then the rest in turn.
  double (*distance)(const T* row, const double* center, std::size_t d);

  // out[i] = distance(rows[i], centers + labels[i] * d). Without labels, all use the first center.
  void (*distances)(const T* const* rows, std::size_t count, const double* centers,
                    const std::int32_t* labels, std::size_t d, double* out);

  // sum += weight * (row - anchor). Returns distance(row, anchor).
  double (*add_offset)(const T* row, const double* anchor, double weight, std::size_t d,
                       double* sum);

  void (*add_moments)(const T* const* rows, const double* weights, std::size_t count, std::size_t d,
                      const Moments& moments);

  // out = row - origin, in double. Returns its squared norm.
  double (*offset)(const T* row, const double* origin, std::size_t d, double* out);

  // Sums the squares, each rounded to double, in double-double precision. So the result does not
  // depend on their order or on zeros between them.
  LongSum (*sum_of_squares)(const T* row, std::size_t d);

  // These two write (row - origin) * scale, for `count` rows as items or 16 rows as one panel, and
  // each row's squared norm. `origin` is padded with zeros to padded(d) entries.
  void (*pack_items)(const T* const* rows, std::size_t count, std::size_t d, const T* origin,
                     T scale, float* items, float* norms);
  void (*pack_panel)(const T* const* rows, std::size_t d, const T* origin, T scale, float* panel,
                     float* norms);

  // The squared distance in float from (row - origin) * scale to an item.
  float (*distance_to_item)(const T* row, std::size_t d, const T* origin, T scale,
                            const float* item);
};

// With at most this many columns, a panel fits in registers.
inline constexpr std::size_t kFewColumns = 4;

// Memory that will be read next. A kernel prefetches it in small parts, between its computations.
struct Upcoming {
  std::uintptr_t address = 0;
  std::size_t lines = 0;
  std::size_t step = kCacheLine;  // bytes between the cache lines to prefetch
};

// Scores consecutive panels against some items. Either side may hold the rows or the centers.
struct ScoreTask {
  const float* panels;
  const float* lane_bias;  // 16 for each panel
  std::size_t n_panels;
  const float* items;
  const float* item_bias;
  const std::int32_t* chosen;  // which items, in which order
  std::size_t n_chosen;
  std::size_t d;
  // For quantized vectors only.
  const float* lane_unit = nullptr;
  const float* item_unit = nullptr;
  float* scratch = nullptr;  // room for 32 items
  Upcoming upcoming = {};
};

// Up to this many columns, finding the lowest scores directly is faster than storing all scores.
// The filter's error bound covers that kernel's order of operations for up to 15 columns.
inline constexpr std::size_t kMostFusedColumns = 8;

// The two lowest scores of each lane of a panel.
struct LowestScores {
  float least[kPanel];
  std::int32_t item[kPanel];  // the item that scores `least`; meaningless if `second` ties
  float second[kPanel];
};

// low_quantile works in registers up to rank kMostRanks, and in memory up to kMostQuantileRank.
inline constexpr std::size_t kMostRanks = 8;
inline constexpr std::size_t kMostQuantileRank = 32;

struct Hit {
  std::uint32_t tile_row;
  std::uint32_t lanes;
};

// Kernels on packed vectors, and on *tiles*: arrays of `count` rows of 16 floats.
struct FilterKernels {
  // For each panel, a tile with a row for each chosen item: lane_bias + item_bias - 2 * dot.
  void (*score)(const ScoreTask& task, float* tiles);

  // Fuses `score` and `two_smallest`, for the first n_chosen items and d <= kMostFusedColumns. It
  // is null in the scalar kernels.
  void (*lowest_scores)(const ScoreTask& task, LowestScores* found);

  // Applies Scaling::bound to 16 squared norms. Returns false instead if any exceeds
  // kMaxSquaredNorm.
  bool (*bound_lanes)(float relative_error, float* bias, float* slack);

  // Takes a panel of `words` - 1 coordinates along orthonormal axes. Writes as its last word an
  // upper bound on each vector's norm orthogonal to those axes. See projection.hpp.
  void (*add_residuals)(float* panel, std::size_t words, float error, float* bias, float* slack);

  // The dot product of a sparse vector with each lane of a panel.
  void (*sparse_dots)(const std::uint32_t* cols, const float* values, std::size_t count,
                      const float* panel, float* dots);

  // Finds each lane's minimum, the first tile row that has it, and the minimum of the other rows.
  void (*two_smallest)(const float* tile, std::size_t count, float* least, std::int32_t* tile_row,
                       float* second);

  // Finds for each lane an upper bound on its rank-th smallest value, close to that value.
  void (*low_quantile)(const float* tile, std::size_t count, std::size_t rank, float* values);

  // For each tile row, a bit for each lane whose value is at most that lane's limit.
  void (*at_most)(const float* tile, std::size_t count, const float* limits, std::uint16_t* masks);

  // Like at_most, but lists only non-zero masks. Returns their number, and may write one extra Hit.
  std::size_t (*list_at_most)(const float* tile, std::size_t count, const float* limits, Hit* hits);

  // Like list_at_most, but with a limit for each tile row, which is limits[owners[tile_row]].
  std::size_t (*list_rows_at_most)(const float* tile, std::size_t count, const std::int32_t* owners,
                                   const float* limits, Hit* hits);

  // Each owner has two tile rows in `lowest`, with the two lowest values that it has had in each
  // lane. This gives it the values of its tile rows, plus lane_terms[lane].
  void (*note_lowest)(const float* tile, std::size_t count, const std::int32_t* owners,
                      const float* lane_terms, float* lowest);

  // A *root* below is the square root of a score, rounded down, and 0 for a negative score.

  // For each lane, the root of its least value.
  void (*least_root)(const float* tile, std::size_t count, float* roots);

  // For each tile row: a bit for each value at most that tile row's limit, and the root of the
  // least of the other values. `roots` has room for a multiple of 16.
  void (*split_tile_rows)(const float* tile, std::size_t count, const float* limits,
                          std::uint16_t* masks, float* roots);

  // Takes amounts[tile_row] off each tile row, rounding down, and gives each lane's least value
  // after that.
  void (*subtract)(float* tile, std::size_t count, const float* amounts, float* least);

  // Divides each value by lane_terms[lane] + row_terms[tile_row].
  void (*divide)(float* tile, std::size_t count, const float* lane_terms, const float* row_terms);
};

// Dot products in double, for tables of distances. An *octet* is eight vectors side by side.
inline constexpr std::size_t kOctet = 8;
// Rows are taken this many columns at a time, and stored apart so as not to share cache sets.
inline constexpr std::size_t kSlab = 256;
inline constexpr std::size_t kSlabStride = kSlab + kOctet;

struct TableKernels {
  // dots[i * stride + lane] += the product of row i with that lane, over d <= kSlab columns.
  void (*add_dots)(const double* rows, std::size_t count, const double* octet, std::size_t d,
                   double* dots, std::size_t stride);

  // dots[c] = the product of a sparse vector with vector c of a column-major table of `width`
  // vectors. `width` is a multiple of 8, here and in to_distances.
  void (*sparse_dots)(const std::uint32_t* cols, const double* values, std::size_t count,
                      const double* table, std::size_t width, double* dots);

  // dots[c] = sqrt(norm + norms[c] - 2 * dots[c]), which is NaN where that is negative. Returns the
  // least amount by which such a square exceeds share * (norm + norms[c]).
  double (*to_distances)(double* dots, double norm, const double* norms, std::size_t width,
                         double share);

  double (*weighted_sum)(const double* values, const double* weights, std::size_t count);

  // sums += weight * values
  void (*add_weighted)(const double* values, double weight, std::size_t count, double* sums);
};

// How one center and its neighbors moved in an iteration, as unsquared distances in filter units.
struct CenterDrift {
  float own_move;
  float neighbor_move;  // the most that a listed neighbor has moved
  float nearest;        // a lower bound on the distance to any other center
  float unlisted;       // a lower bound on the distance to any unlisted center
};

struct QuantizedKernels;

struct Kernels {
  const char* name;
  RowKernels<float> on_floats;
  RowKernels<double> on_doubles;
  // Copies 16 items of `d` words into a panel, bit for bit.
  void (*interleave)(const float* const* items, std::size_t d, float* panel);
  // Widens the distance bounds of 16 rows by their centers' drifts and by the largest move of any
  // center. Returns a bit for each row whose bounds no longer prove its label.
  unsigned (*loosen)(const CenterDrift* drifts, float largest_move, const std::int32_t* labels,
                     float* uppers, float* lowers);
  FilterKernels filter;
  TableKernels table;
  const QuantizedKernels* quantized = nullptr;

  template <class T>
  const RowKernels<T>& on() const {
    if constexpr (sizeof(T) == sizeof(float)) {
      return on_floats;
    } else {
      return on_doubles;
    }
  }
};

}  // namespace kseed::detail
