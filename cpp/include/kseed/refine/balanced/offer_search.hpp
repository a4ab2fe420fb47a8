// One pass over X that finds the offers worth making at given prices, and with them any row that
// has a better center than its own.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

#include "kseed/core/random.hpp"
#include "kseed/refine/balanced/offers.hpp"
#include "kseed/refine/balanced/transport.hpp"
#include "kseed/search/several_nearest.hpp"

namespace kseed::detail {

class OfferSearch {
 public:
  // A row is offered up to `most` centers, that are within the window of its best one.
  OfferSearch(Points& points, const Centers& centers, const Prices& prices,
              const std::vector<double>& windows, std::size_t most)
      : points_(points),
        centers_(centers),
        prices_(prices),
        windows_(windows),
        most_(std::min(most, centers.size())) {
    for (const double price : prices.of)
      discounts_.push_back(centers.frame().signed_score_above(-price));
  }

  // Gives each row its best center, too.
  Offers label(std::int32_t* labels) {
    return pass([&](Block& block, std::size_t slot, const auto& best, Offers& offers) {
      labels[block.row(slot)] = best[0].second;
      for (const Neighbor& each : best) offers.offer(each.second);
    });
  }

  // A row's own center is always offered, so that the offers can meet the limits if the labels do.
  Offers renew(const std::int32_t* labels) {
    return pass([&](Block& block, std::size_t slot, const auto& best, Offers& offers) {
      const std::int32_t own = labels[block.row(slot)];
      offers.offer(own);
      for (const Neighbor& each : best) offers.offer(each.second);
      if (gains(block, slot, own, best[0])) ++astray_;
    });
  }

  // Keeps the `earlier` offers, and adds to those of the rows that have a better center. So doing
  // this again and again comes to an end.
  Offers extend(const std::int32_t* labels, const Offers& earlier) {
    return pass([&](Block& block, std::size_t slot, const auto& best, Offers& offers) {
      const std::size_t row = block.row(slot);
      const auto found = std::lower_bound(earlier.rows.begin(), earlier.rows.end(), row);
      if (found != earlier.rows.end() && *found == row) {
        const std::size_t* start = earlier.starts.data() + (found - earlier.rows.begin());
        offers.centers.insert(offers.centers.end(), earlier.centers.data() + start[0],
                              earlier.centers.data() + start[1]);
      }
      offers.offer(labels[row]);
      if (!gains(block, slot, labels[row], best[0])) return;
      if (offers.offer(best[0].second)) ++astray_;
      for (const Neighbor& each : best) offers.offer(each.second);
    });
  }

  // How many rows have a better center, that they had not been offered.
  std::size_t astray() const { return astray_; }

  // The ranking for SeveralNearest. Ties are broken at random, or many equal rows would all be
  // offered the same few of the centers that they must be spread over.
  double value(std::size_t row, std::int32_t center, double squared) const {
    const double cost = cost_of(row, squared);
    const double chance =
        ties_.uniform_at(row * centers_.size() + static_cast<std::size_t>(center));
    return cost + prices_[center] + product(chance, prices_.rounding(center, cost));
  }
  double window(std::int32_t center) const { return windows_[static_cast<std::size_t>(center)]; }

 private:
  double cost_of(std::size_t row, double squared) const {
    return points_.weights().blank(row) ? Offers::kBlankCost : squared;
  }

  bool gains(Block& block, std::size_t slot, std::int32_t own, Neighbor best) const {
    if (best.second == own) return false;
    const double cost =
        cost_of(block.row(slot), block.distance(slot, centers_, static_cast<std::size_t>(own)));
    return best.first < cost + prices_[own] - 4 * prices_.rounding(own, cost);
  }

  void add_prices(const Block& block, const Strip& strip) const {
    for (std::size_t lane = 0; points_.weights().any_blank() && lane < strip.lanes; ++lane) {
      if (!points_.weights().blank(block.row(strip.first_slot + lane))) continue;
      for (std::size_t line = 0; line < strip.choice.count; ++line)
        strip.scores[line * kPanel + lane] = centers_.frame().score_below(Offers::kBlankCost);
    }
    float least[kPanel];
    kernels().filter.subtract(strip.scores, strip.choice.count, discounts_.data(), least);
  }

  // Calls make_offers(block, slot, the row's best centers, offers) for each row.
  template <class MakeOffers>
  Offers pass(const MakeOffers& make_offers) {
    const std::size_t k = centers_.size();
    const Filter filter = nearest_filter(points_, centers_, centers_.all(), points_.size());
    std::map<std::size_t, Offers> parts;
    std::mutex parts_mutex;
    const double cycles_each = 200 + 3 * points_.cycles_to_read() + points_.cycles_to_score(k);
    points_.for_each_stretch(cycles_each, [&](Block& block, Rows rows) {
      Offers offers;
      SeveralNearest nearest(most_);
      for (std::size_t first = 0; first < rows.count; first += points_.block_rows()) {
        block.checkpoint();
        block.load(rows.part(first, points_.block_rows()));
        block.for_each_strip(centers_, filter.choice(), [&](const Strip& strip) {
          add_prices(block, strip);
          nearest.find(block, centers_, strip, *this);
          for (std::size_t lane = 0; lane < strip.lanes; ++lane) {
            make_offers(block, strip.first_slot + lane, nearest[lane], offers);
            offers.end_row(block.row(strip.first_slot + lane));
          }
        });
      }
      const std::lock_guard<std::mutex> lock(parts_mutex);
      parts[rows.first] = std::move(offers);
    });
    Offers all;
    for (auto& [first, part] : parts) all.append(std::exchange(part, {}));
    return all;
  }

  Points& points_;
  const Centers& centers_;
  const Prices& prices_;
  const std::vector<double>& windows_;
  std::size_t most_;
  std::vector<float> discounts_;  // minus the prices, in the units of scores
  Random ties_{0};
  std::atomic<std::size_t> astray_{0};
};

}  // namespace kseed::detail
