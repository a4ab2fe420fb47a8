// The rows that one worker has in hand. This is all that the algorithms know of a row, so another
// kind of storage needs another Block and nothing else.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/distance/center_table.hpp"
#include "kseed/distance/centers.hpp"
#include "kseed/rows/data.hpp"
#include "kseed/simd/kernel_table.hpp"

namespace kseed::detail {

inline constexpr std::size_t kMaxBlockRows = 256;

// The scores of up to 16 rows of a block against a choice of centers.
struct Strip {
  std::size_t first_slot;
  std::size_t lanes;  // how many of the 16 are rows
  float* scores;      // a line for each center
  const float* slack;
  Choice choice;
};

// A row that others are summed against. Dense rows need its values at hand.
struct Anchor {
  std::size_t row;
  const double* values;
};

// Rows of a block, each with a center.
struct Pairs {
  std::size_t count = 0;
  std::int32_t slots[kMaxBlockRows];
  std::int32_t centers[kMaxBlockRows];

  // Whether a pair is wanted may be a coin toss, so it is not a branch.
  void add(std::size_t slot, std::int32_t center, bool wanted = true) {
    slots[count] = static_cast<std::int32_t>(slot);
    centers[count] = center;
    count += static_cast<std::size_t>(wanted);
  }
  std::size_t slot(std::size_t pair) const { return static_cast<std::size_t>(slots[pair]); }
};

class alignas(64) Block {
 public:
  Block(const Data& data, Job& job, std::size_t worker) : data_(data), job_(job), worker_(worker) {}
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;
  virtual ~Block() = default;

  // A row's place in `rows` is its slot. Under the cosine metric, the first unit vector stands in
  // for a blank row.
  void load(Rows rows) {
    rows_ = rows;
    fetch(data_.in_source(rows, source_rows_));
  }
  std::size_t size() const { return rows_.count; }
  std::size_t row(std::size_t slot) const { return rows_[slot]; }
  const Data& data() const { return data_; }
  std::size_t worker() const { return worker_; }

  // The exact squared distance. It is not counted: most settle a pair whose score was.
  double distance(std::size_t slot, const Centers& centers, std::size_t center) {
    ++measured_;
    const double result = measure(slot, centers, center);
    data_.require_finite(result);
    return data_.cosine() ? square_off(result) : result;
  }

  // Bounds on it that are as tight as the float filter's, and several times as quick to find.
  virtual Interval estimate(std::size_t slot, const Centers& centers, std::size_t center) {
    const double squared = distance(slot, centers, center);
    return {centers.frame().score_below(squared), centers.frame().score_above(squared)};
  }

  // The exact distance of each row from its labelled center, or center 0 without labels.
  void distances(const Centers& centers, const std::int32_t* labels, double* out) {
    measure_all(centers, labels, out);
    finish(out, size());
  }

  // The same for pairs, which is quicker than one at a time.
  void distances(const Centers& centers, const Pairs& pairs, double* out) {
    measured_ += pairs.count;
    measure_pairs(centers, pairs, out);
    finish(out, pairs.count);
  }

  // sum += weight * (row - anchor). Returns the row's squared distance to the anchor.
  virtual double add_offset(std::size_t slot, Anchor anchor, double weight, double* sum) = 0;

  // For `count` rows from slot `first`, less the table's shift: a line of dot products with its
  // centers, the squared norm, and how many roundings in a row either may have been through.
  struct Products {
    double* dots;
    double* norms;
    std::size_t roundings;
  };
  Products multiply(const CenterTable& table, std::size_t first, std::size_t count) {
    double* dots = room_for(products_, count * (table.width() + 1));
    double* norms = dots + count * table.width();
    return {dots, norms, fill_products(table, first, count, dots, norms)};
  }

  // Makes the listed slots ready for score_slots(), against float panels or those of `narrow`.
  virtual void prepare(const Frame& frame, const NarrowCenters* narrow, const std::int32_t* slots,
                       std::size_t count) = 0;

  // A strip with a line for each listed slot, and a lane for each center of the panel.
  virtual void score_slots(Panel panel, const std::int32_t* slots, std::size_t count,
                           float* strip) = 0;

  // Scores every row against the choice, and calls visit(strip) for 16 rows at a time.
  template <class Visit>
  void for_each_strip(const Centers& centers, Choice choice, const Visit& visit) {
    // More rows at once read the centers less often, but their scores should stay in cache.
    const std::size_t fewest =
        choice.count <= 2048 || choice.narrow == nullptr ? 2 : kernels().filter.tile_panels;
    const std::size_t step = kPanel * (choice.count <= 1024 ? 4 : fewest);
    float* scores = room_for(scores_, step * choice.count);
    float slack[4 * kPanel];
    for (std::size_t first = 0; first < size(); first += step) {
      if (choice.count * data_.width() > kLongScore) checkpoint();
      const std::size_t count = std::min(step, size() - first);
      score(first, count, centers, choice, scores, slack);
      for (std::size_t done = 0; done < count; done += kPanel) {
        visit(Strip{first + done, std::min(kPanel, count - done), scores + done * choice.count,
                    slack + done, choice});
      }
    }
    count_distances(size() * choice.count);
  }

  // For each line of a strip, the lanes whose score is at most their limit.
  const std::uint16_t* lanes_within(const Strip& strip, const float* limits) {
    std::uint16_t* masks = room_for(masks_, strip.choice.count);
    kernels().filter.at_most(strip.scores, strip.choice.count, limits, masks);
    return masks;
  }

  // Calls visit(line, lane) for each score in `lanes` that is at most its lane's limit, which the
  // visits may lower.
  template <class Visit>
  void for_each_within(const Strip& strip, const float* limits, unsigned lanes,
                       const Visit& visit) {
    float own_limits[kPanel];
    for (std::size_t lane = 0; lane < kPanel; ++lane)
      own_limits[lane] = (lanes >> lane & 1U) != 0 ? limits[lane] : -kFloatInfinity;
    Hit* hits = room_for(hits_, strip.choice.count + 1);
    const std::size_t count =
        kernels().filter.list_at_most(strip.scores, strip.choice.count, own_limits, hits);
    for (std::size_t at = 0; at < count; ++at) {
      const std::size_t line = hits[at].line;
      for_each_bit(hits[at].lanes, [&](std::size_t lane) {
        if (strip.scores[line * kPanel + lane] <= limits[lane]) visit(line, lane);
      });
    }
  }

  // How many times distance() or estimate() has been called.
  std::size_t measured() const { return measured_; }

  void checkpoint() { job_.checkpoint(worker_); }
  void count_distances(std::size_t count) { uncounted_ += count; }
  void hand_in_count() { job_.count_distances(std::exchange(uncounted_, 0)); }

 protected:
  void count_measured() { ++measured_; }

  virtual void fetch(Rows source_rows) = 0;
  virtual double measure(std::size_t slot, const Centers& centers, std::size_t center) = 0;
  virtual void measure_all(const Centers& centers, const std::int32_t* labels, double* out) = 0;
  virtual void measure_pairs(const Centers& centers, const Pairs& pairs, double* out) {
    for (std::size_t i = 0; i < pairs.count; ++i)
      out[i] = measure(pairs.slot(i), centers, static_cast<std::size_t>(pairs.centers[i]));
  }

  virtual std::size_t fill_products(const CenterTable& table, std::size_t first, std::size_t count,
                                    double* dots, double* norms) = 0;

  // A strip for each 16 of the `count` rows from slot `first`, and the slack of each lane.
  virtual void score(std::size_t first, std::size_t count, const Centers& centers, Choice choice,
                     float* strips, float* slack) = 0;

  // score() from exact distances, for a frame with no filter.
  void score_exactly(std::size_t first, std::size_t count, const Centers& centers, Choice choice,
                     float* strips, float* slack) {
    std::fill_n(strips, round_up(count, kPanel) * choice.count, 0.0F);
    std::fill_n(slack, round_up(count, kPanel), kFloatInfinity);
    for (std::size_t i = 0; i < count; ++i) {
      float* column = strips + i / kPanel * kPanel * choice.count + i % kPanel;
      float least = kFloatInfinity;
      for (std::size_t line = 0; line < choice.count; ++line) {
        const auto center = static_cast<std::size_t>(choice.numbers[line]);
        column[line * kPanel] = centers.frame().score_below(distance(first + i, centers, center));
        least = std::min(least, column[line * kPanel]);
      }
      if (least < 1e36F) slack[i] = least * 0x1p-19F + 1e-35F;
      if (choice.count * data_.width() > kLongScore) checkpoint();
    }
  }

 private:
  static constexpr std::size_t kLongScore = 1U << 16U;

  void finish(double* squares, std::size_t count) const {
    bool finite = true;
    for (std::size_t i = 0; i < count; ++i) finite &= squares[i] < kInfinity;
    if (!finite) data_.reject_values();
    if (data_.cosine()) std::transform(squares, squares + count, squares, square_off);
  }

  const Data& data_;
  Job& job_;
  std::size_t worker_;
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
