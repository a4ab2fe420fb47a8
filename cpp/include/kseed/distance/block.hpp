// A Block holds the rows that one worker has loaded. The algorithms access rows only through it, so
// a new storage format needs only a new subclass of Block.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kseed/core/assert.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/center_table.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/simd/kernel_table.hpp"

namespace kseed::detail {

inline constexpr std::size_t kMaxBlockRows = 256;
// Dense rows are scored against longer subsets a *section* at a time, so that a worker's scores
// stay in its cache, and its memory does not grow with k.
inline constexpr std::size_t kMostTileRows = 4096;

// The scores of up to 16 rows of a block against a subset of centers.
struct ScoreTile {
  std::size_t first_slot;
  std::size_t lanes;  // how many of the 16 are rows
  float* scores;      // a tile row for each center
  const float* slack;
  const float* residuals;  // the rows' residual lengths, set only by a projected filter
  CenterSubset subset;     // this tile's section
  std::size_t offset = 0;  // of the section in the whole subset
  bool is_last = true;     // of the sections

  // Differs between the tiles whose sections take turns.
  std::size_t turn() const { return first_slot / kPanel % kMostPanels; }
};

// A cluster sums its rows as offsets from this row. `values` is null for sparse data.
struct Anchor {
  std::size_t row;
  const double* values;
};

// One anchor for each cluster. Different anchors may be set concurrently.
class Anchors {
 public:
  Anchors(const Data& data, std::size_t k)
      : data_(data), rows_(k), values_(data.sparse() ? 0 : k * data.dims()) {}

  Anchor operator[](std::size_t index) const {
    return {rows_[index], values_.empty() ? nullptr : &values_[index * data_.dims()]};
  }

  void set(std::size_t index, std::size_t row) {
    rows_[index] = row;
    if (!values_.empty()) data_.read(row, &values_[index * data_.dims()]);
  }

  // Writes `count` values of an anchor, from column `first` on.
  void read(std::size_t index, std::size_t first, std::size_t count, double* out) const {
    if (!values_.empty())
      return static_cast<void>(std::copy_n((*this)[index].values + first, count, out));
    Entries entries;
    data_.append(rows_[index], entries);
    std::fill_n(out, count, 0.0);
    for (std::size_t at = 0; at < entries.size(); ++at) {
      if (entries.cols[at] - first < count) out[entries.cols[at] - first] = entries.values[at];
    }
  }

 private:
  const Data& data_;
  std::vector<std::size_t> rows_;
  Buffer<double> values_;
};

// A list of (slot, center) pairs whose distances are to be computed.
struct Pairs {
  std::size_t count = 0;
  std::int32_t slots[kMaxBlockRows];
  std::int32_t centers[kMaxBlockRows];

  // Branch-free, because `wanted` can be unpredictable and would cause branch mispredictions.
  void add(std::size_t slot, std::int32_t center, bool wanted = true) {
    KSEED_ASSERT(count < kMaxBlockRows);
    slots[count] = static_cast<std::int32_t>(slot);
    centers[count] = center;
    count += static_cast<std::size_t>(wanted);
  }
  std::size_t slot(std::size_t pair) const { return static_cast<std::size_t>(slots[pair]); }
};

class alignas(64) Block {
 public:
  Block(const Data& data, Job& job, std::size_t worker)
      : data_(data),
        job_(job),
        worker_(worker),
        bytes_per_row_(data.source().bytes() / data.source().rows) {}
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;
  virtual ~Block() = default;

  // A row's position in `rows` is its slot. Under the cosine metric, an all-zero row is loaded as
  // the unit vector (1, 0, ..., 0). As a rule there are at most kMaxBlockRows.
  KSEED_NOINLINE void load(Rows rows) {
    rows_ = rows;
    ensure_size(slack_, std::max(rows.count, kMaxBlockRows));
    job_.note_bytes_read(rows.count * bytes_per_row_);
    fetch(data_.in_source(rows, source_rows_));
  }
  std::size_t size() const { return rows_.count; }
  std::size_t row(std::size_t slot) const { return rows_[slot]; }
  Rows rows() const { return rows_; }
  const Data& data() const { return data_; }
  std::size_t worker() const { return worker_; }

  // The exact squared distance. It is not added to n_distances, as most pairs were already scored.
  double distance(std::size_t slot, const Centers& centers, std::size_t center) {
    KSEED_ASSERT(slot < size() && center < centers.size());
    ++measured_;
    const double result = measure(slot, centers, center);
    data_.require_finite(result);
    return data_.cosine() ? snap_orthogonal(result) : result;
  }

  // Bounds on the squared distance, as tight as the float filter's and faster than distance().
  virtual Interval estimate(std::size_t slot, const Centers& centers, std::size_t center) {
    const double squared = distance(slot, centers, center);
    return {centers.scaling().score_below(squared), centers.scaling().score_above(squared)};
  }

  // Writes each row's exact squared distance to its labelled center, or center 0 if labels is null.
  void distances(const Centers& centers, const std::int32_t* labels, double* out) {
    measure_all(centers, labels, out);
    finish(out, size());
  }

  // Writes the exact squared distance of each pair. This is faster than calling distance() on each.
  void distances(const Centers& centers, const Pairs& pairs, double* out) {
    measured_ += pairs.count;
    measure_pairs(centers, pairs, out);
    finish(out, pairs.count);
  }

  // sum += weight * (row - anchor). Returns the row's squared distance to the anchor.
  virtual double add_offset(std::size_t slot, Anchor anchor, double weight, double* sum) = 0;

  // Adds all the block's rows to `moments`. `weights` has one entry for each slot.
  virtual void add_moments(const double* weights, const Moments& moments) = 0;

  // For `count` rows from slot `first`, minus the table's origin: the dot products with the table's
  // centers, the squared norms, and the most successive roundings in any of those sums.
  struct Products {
    double* dots;
    double* norms;
    std::size_t roundings;
  };
  Products multiply(const CenterTable& table, std::size_t first, std::size_t count) {
    double* dots = ensure_size(products_, count * (table.width() + 1));
    double* norms = dots + count * table.width();
    return {dots, norms, fill_products(table, first, count, dots, norms)};
  }

  // Packs the listed slots for score_slots(), in float or, if `quantized` is given, in its format.
  virtual void prepare(const Scaling& scaling, const QuantizedCenters* quantized,
                       const std::int32_t* slots, std::size_t count) = 0;

  // The slack of a prepared slot's scores.
  float slack_of(std::size_t slot) const { return slack_[slot]; }

  // For each of some consecutive Panels, writes a tile of scores with a row for each listed slot
  // and a lane for each center.
  virtual void score_slots(Panel first, std::size_t n_panels, const std::int32_t* slots,
                           std::size_t count, float* tiles) = 0;

  // Scores every row against the subset, and calls visit(tile) for 16 rows at a time. Up to
  // kMostPanels tiles take turns in each section, in order.
  void for_each_tile(const Centers& centers, CenterSubset subset,
                     FunctionRef<void(const ScoreTile&)> visit) {
    for_each_tile(0, size(), centers, subset, visit);
  }

  // Scores only the rows in slots [begin, end), and calls visit(tile) for 16 rows at a time.
  KSEED_NOINLINE void for_each_tile(std::size_t begin, std::size_t end, const Centers& centers,
                                    CenterSubset subset,
                                    FunctionRef<void(const ScoreTile&)> visit) {
    KSEED_ASSERT(subset.count > 0 && centers.dims() == data_.dims());
    // Sparse rows take time in the span of a section's indices, so they have only one.
    const bool is_whole = data_.sparse() || subset.count <= kMostTileRows;
    const std::size_t length =
        is_whole
            ? subset.count
            : round_up(divide_up(subset.count, divide_up(2 * subset.count, kMostTileRows)), kPanel);
    // Scoring more rows at once reads the centers less often, but the scores must fit in cache.
    const std::size_t step =
        kPanel * (is_whole && 4 * length > kMostTileRows ? kMostPanels / 2 : kMostPanels);
    float* scores = ensure_size(scores_, step * length);
    ErrorTerms errors;
    for (std::size_t first = begin; first < end; first += step) {
      const std::size_t count = std::min(step, end - first);
      for (std::size_t offset = 0; offset < subset.count; offset += length) {
        if (subset.count * data_.width() > kLongScore) checkpoint();
        const CenterSubset section = {subset.indices + offset,
                                      std::min(length, subset.count - offset), subset.sketch};
        score(first, count, offset > 0, centers, section, scores, errors);
        for (std::size_t done = 0; done < count; done += kPanel) {
          visit(ScoreTile{first + done, std::min(kPanel, count - done),
                          scores + done * section.count, errors.slack + done,
                          errors.residuals + done, section, offset,
                          offset + length >= subset.count});
        }
      }
    }
    count_distances((end - begin) * subset.count);
  }

  // Finds the two lowest scores and the slack of up to kMostPanels * 16 rows from slot `first`,
  // without storing tiles. Returns false, and does nothing, if that would not be faster.
  virtual bool find_lowest_scores(std::size_t /*first*/, std::size_t /*count*/,
                                  const Centers& /*centers*/, CenterSubset /*subset*/,
                                  LowestScores* /*found*/, float* /*slack*/) {
    return false;
  }

  // by_row[row] = by_lane[lane], for each row of a tile.
  template <class T>
  void scatter(const ScoreTile& tile, const T* by_lane, T* by_row) const {
    const Rows rows = rows_.part(tile.first_slot, kPanel);
    if (rows.list == nullptr && rows.count == kPanel) {
      std::memcpy(by_row + rows.first, by_lane, kPanel * sizeof(T));
      return;
    }
    for (std::size_t lane = 0; lane < rows.count; ++lane) by_row[rows[lane]] = by_lane[lane];
  }

  // Returns a bit mask for each tile row, of the lanes whose score is at most the lane's limit.
  const std::uint16_t* lanes_within(const ScoreTile& tile, const float* limits) {
    std::uint16_t* masks = ensure_size(masks_, tile.subset.count);
    kernels().filter.at_most(tile.scores, tile.subset.count, limits, masks);
    return masks;
  }

  // Calls visit(tile_row, lane) for each score that is at most its lane's limit, in the lanes of
  // the bit mask `lanes`. `visit` may lower the limits.
  template <class Visit>
  void for_each_within(const ScoreTile& tile, const float* limits, unsigned lanes,
                       const Visit& visit) {
    float own_limits[kPanel];
    for (std::size_t lane = 0; lane < kPanel; ++lane)
      own_limits[lane] = (lanes >> lane & 1U) != 0 ? limits[lane] : -kFloatInfinity;
    Hit* hits = ensure_size(hits_, tile.subset.count + 1);
    const std::size_t count =
        kernels().filter.list_at_most(tile.scores, tile.subset.count, own_limits, hits);
    for (std::size_t at = 0; at < count; ++at) {
      const std::size_t tile_row = hits[at].tile_row;
      for_each_bit(hits[at].lanes, [&](std::size_t lane) {
        if (tile.scores[tile_row * kPanel + lane] <= limits[lane]) visit(tile_row, lane);
      });
    }
  }

  // How many times distance() or estimate() has been called.
  std::size_t measured() const { return measured_; }

  void checkpoint() { job_.checkpoint(worker_); }
  void count_distances(std::size_t count) { uncounted_ += count; }
  void flush_count() { job_.count_distances(std::exchange(uncounted_, 0)); }

 protected:
  // Above this many multiplications per row, the scoring loops check for cancellation.
  static constexpr std::size_t kLongScore = 1U << 16U;

  void count_measured() { ++measured_; }
  float& slack(std::size_t slot) { return slack_[slot]; }

  virtual void fetch(Rows source_rows) = 0;
  virtual double measure(std::size_t slot, const Centers& centers, std::size_t center) = 0;
  virtual void measure_all(const Centers& centers, const std::int32_t* labels, double* out) = 0;
  virtual void measure_pairs(const Centers& centers, const Pairs& pairs, double* out) {
    for (std::size_t i = 0; i < pairs.count; ++i)
      out[i] = measure(pairs.slot(i), centers, static_cast<std::size_t>(pairs.centers[i]));
  }

  virtual std::size_t fill_products(const CenterTable& table, std::size_t first, std::size_t count,
                                    double* dots, double* norms) = 0;

  // The error terms of each row (lane) in the tiles that one call of score() writes.
  struct ErrorTerms {
    float slack[kMostPanels * kPanel];
    float residuals[kMostPanels * kPanel];
  };

  // Writes a tile of scores for every 16 of the `count` rows from slot `first`. With
  // `are_packed`, the last call had the same rows, sketch and `errors`.
  virtual void score(std::size_t first, std::size_t count, bool are_packed, const Centers& centers,
                     CenterSubset subset, float* tiles, ErrorTerms& errors) = 0;

  // Implements score() with exact distances, for use when Scaling::filtered() is false.
  void score_exactly(std::size_t first, std::size_t count, const Centers& centers,
                     CenterSubset subset, float* tiles, float* slack) {
    std::fill_n(tiles, round_up(count, kPanel) * subset.count, 0.0F);
    std::fill_n(slack, round_up(count, kPanel), kFloatInfinity);
    float least[kMostPanels * kPanel];
    std::fill_n(least, count, kFloatInfinity);
    // Two rows are paired with each center, so that several pairs share their memory loads.
    for (std::size_t row = 0; row < count; row += 2) {
      const std::size_t n_rows = std::min<std::size_t>(2, count - row);
      for (std::size_t begin = 0; begin < subset.count; begin += kPanel) {
        Pairs pairs;
        for (std::size_t at = 0; at < n_rows * std::min(kPanel, subset.count - begin); ++at)
          pairs.add(first + row + at % n_rows, subset.indices[begin + at / n_rows]);
        double squares[2 * kPanel];
        distances(centers, pairs, squares);
        for (std::size_t at = 0; at < pairs.count; ++at) {
          const std::size_t i = row + at % n_rows;
          const float score = centers.scaling().score_below(squares[at]);
          tiles[(i / kPanel * subset.count + begin + at / n_rows) * kPanel + i % kPanel] = score;
          least[i] = std::min(least[i], score);
        }
        if (subset.count * data_.width() > kLongScore) checkpoint();
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (least[i] < 1e36F) slack[i] = least[i] * 0x1p-19F + 1e-35F;
    }
  }

 private:
  KSEED_NOINLINE void finish(double* squares, std::size_t count) const {
    bool finite = true;
    for (std::size_t i = 0; i < count; ++i) finite &= squares[i] < kInfinity;
    if (!finite) data_.reject_values();
    if (data_.cosine()) std::transform(squares, squares + count, squares, snap_orthogonal);
  }

  const Data& data_;
  Job& job_;
  std::size_t worker_;
  Buffer<float> slack_;
  std::size_t bytes_per_row_;
  Rows rows_;
  std::vector<std::size_t> source_rows_;
  Buffer<float> scores_;
  Buffer<double> products_;
  Buffer<std::uint16_t> masks_;
  Buffer<Hit> hits_;
  std::uint64_t uncounted_ = 0;
  std::size_t measured_ = 0;
};

}  // namespace kseed::detail
