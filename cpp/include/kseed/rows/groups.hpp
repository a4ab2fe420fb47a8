// Items grouped by a key, by a counting sort that keeps their order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/source.hpp"

namespace kseed::detail {

// It holds fewer than 2^32 items.
template <class Item>
class Groups {
 public:
  struct Group {
    const Item* first;
    std::size_t count;

    const Item* data() const { return first; }
    std::size_t size() const { return count; }
    const Item* begin() const { return first; }
    const Item* end() const { return first + count; }
  };

  // for_each_item(put) calls put(group, item) for each item. It is called twice.
  template <class ForEachItem>
  void sort(std::size_t n_groups, const ForEachItem& for_each_item) {
    starts_.assign(n_groups + 2, 0);
    std::uint32_t* starts = starts_.data();
    for_each_item([starts](std::size_t group, Item /*item*/) { ++starts[group + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts);
    Item* items = ensure_size(items_, starts_.back());
    for_each_item([=](std::size_t group, Item item) { items[starts[group + 1]++] = item; });
  }

  // Makes one group of them all.
  void assign(const Item* items, std::size_t count) {
    starts_.assign({0, static_cast<std::uint32_t>(count)});
    std::copy_n(items, count, ensure_size(items_, count));
  }

  // One group after another.
  Group all() const { return {items_.data(), starts_.back()}; }

  Group operator[](std::size_t group) const {
    return {items_.data() + starts_[group], starts_[group + 1] - starts_[group]};
  }

 private:
  std::vector<std::uint32_t> starts_;
  Buffer<Item> items_;
};

// label_of(row) is below `n_labels`.
template <class LabelOf>
Groups<std::size_t> rows_by_label(Rows rows, std::size_t n_labels, const LabelOf& label_of) {
  Groups<std::size_t> groups;
  groups.sort(n_labels, [&](const auto& put) {
    for (std::size_t i = 0; i < rows.count; ++i)
      put(static_cast<std::size_t>(label_of(rows[i])), rows[i]);
  });
  return groups;
}

}  // namespace kseed::detail
