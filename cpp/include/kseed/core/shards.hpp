// Presents blocks of rows that are separate in memory as one matrix.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "kseed/core/matrix.hpp"
#include "kseed/core/options.hpp"
#include "kseed/core/source.hpp"

namespace kseed {
namespace detail {

// A sharded Source, together with the table of shards that it points to.
class JoinedSource {
 public:
  // The blocks must be dense and have the same element type.
  explicit JoinedSource(const std::vector<Source>& blocks) {
    require(!blocks.empty(), "X must have at least one block");
    auto shards = std::make_shared<std::vector<Shard>>();
    source_ = blocks[0];
    std::size_t rows = 0;
    for (std::size_t number = 0; number < blocks.size(); ++number) {
      const Source& block = blocks[number];
      const auto refuse = [&](const std::string& fault) {
        reject("block " + std::to_string(number) + " of X " + fault);
      };
      if (block.cols != source_.cols) {
        refuse("has " + std::to_string(block.cols) + " columns, but block 0 has " +
               std::to_string(source_.cols));
      }
      if (block.rows == 0) continue;
      if (block.base == nullptr) refuse("is a null pointer");
      if (shards->empty()) source_ = block;
      shards->push_back({block.base, block.row_stride, block.col_stride, rows, block.rows});
      require(block.rows <= kMaxRows - rows, "X has more rows than the limit of 2^40");
      rows += block.rows;
    }
    source_.rows = rows;
    source_.shards = shards.get();
    shards_ = std::move(shards);
  }

  const Source& source() const { return source_; }

 private:
  std::shared_ptr<const std::vector<Shard>> shards_;
  Source source_;
};

}  // namespace detail

/// Read-only blocks of rows that the caller owns, viewed as one matrix. The blocks must have the
/// same number of columns. They may have any strides, and some may be empty.
template <class T>
class ShardedView {
 public:
  using value_type = T;

  explicit ShardedView(const std::vector<MatrixView<T>>& blocks) : joined_(sources_of(blocks)) {}

  std::size_t rows() const { return joined_.source().rows; }
  std::size_t cols() const { return joined_.source().cols; }

 private:
  template <class U>
  friend detail::Source detail::source_of(const ShardedView<U>& view, const char* name);

  static std::vector<detail::Source> sources_of(const std::vector<MatrixView<T>>& blocks) {
    std::vector<detail::Source> sources;
    sources.reserve(blocks.size());
    for (const MatrixView<T>& block : blocks) sources.push_back(detail::source_of(block));
    return sources;
  }

  detail::JoinedSource joined_;
};

template <class T>
detail::Source detail::source_of(const ShardedView<T>& view, const char* name) {
  Source source = view.joined_.source();
  source.name = name;
  return source;
}

}  // namespace kseed
