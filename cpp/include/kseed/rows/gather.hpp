// Rows of X, copied next to each other, for stages that read them often and in any order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// The copy keeps X's element type, so a row takes no more memory than in X.
inline Source copy_of_rows(const Data& data, Rows rows, Buffer<char>& storage, Job& job) {
  const Source& source = data.source();
  const std::size_t row_bytes = source.cols * source.element.bytes;
  char* out = ensure_size(storage, rows.count * row_bytes);
  job.note_bytes_read(rows.count * row_bytes);
  const double cycles = static_cast<double>(rows.count * (20 + source.cols));
  // At least 16 rows, as column-major rows share cache lines.
  const std::size_t task_rows = std::clamp<std::size_t>((1U << 18U) / source.cols, 16, 256);
  job.run(job.workers_for(cycles), divide_up(rows.count, task_rows), [&](std::size_t task, auto) {
    std::vector<std::size_t> scratch;
    copy_stored_rows(source, data.in_source(rows.part(task * task_rows, task_rows), scratch),
                     out + task * task_rows * row_bytes);
  });
  return {source.name,
          out,
          source.element,
          rows.count,
          source.cols,
          static_cast<std::ptrdiff_t>(row_bytes),
          static_cast<std::ptrdiff_t>(source.element.bytes)};
}

// Like data.select(rows, weights), but copies the rows to `storage`. CSR rows are only selected.
inline Data gather(const Data& data, const std::vector<std::size_t>& rows, const Weights& weights,
                   Buffer<char>& storage, Job& job) {
  if (data.source().compressed()) return data.select(rows, weights);
  return data.copied_to(copy_of_rows(data, Rows::listed(rows), storage, job), weights);
}

// X, or a copy in `storage` if X is column-major and has at most `most_bytes`. Every read of such
// an X transposes it, and a row drawn at random takes a cache line for each value.
inline Source in_row_order(const Source& x, std::size_t most_bytes, Buffer<char>& storage,
                           Job& job) {
  const Data data(x);
  const bool is_in_order =
      x.compressed() || x.cols == 1 || x.col_stride == static_cast<std::ptrdiff_t>(x.element.bytes);
  if (is_in_order || x.rows > most_bytes / x.element.bytes / x.cols) return x;
  return copy_of_rows(data, {0, x.rows}, storage, job);
}

}  // namespace kseed::detail
