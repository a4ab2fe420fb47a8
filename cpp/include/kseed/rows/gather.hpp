// Rows of X, copied next to each other, for stages that read them often and in any order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// The copy keeps X's element type, so a row takes no more memory than in X. choose(begin, end) is
// called before those of `rows` are read, and may write them.
inline Source copy_of_rows(const Data& data, Rows rows, Buffer<char>& storage, Job& job,
                           FunctionRef<void(std::size_t, std::size_t)> choose) {
  const Source& source = data.source();
  const std::size_t row_bytes = source.cols * source.element.bytes;
  char* out = ensure_size(storage, rows.count * row_bytes);
  job.note_bytes_read(rows.count * row_bytes);
  constexpr std::size_t kCyclesPerMiss = 100;
  const auto cycles_each = static_cast<double>(kCyclesPerMiss + row_bytes);
  // At least 16 rows, as column-major rows share cache lines.
  const std::size_t task_rows =
      round_up(static_cast<std::size_t>(Job::kCyclesPerTask / cycles_each) + 1, 16);
  job.run(job.workers_for(cycles_each * static_cast<double>(rows.count)),
          divide_up(rows.count, task_rows), [&](std::size_t task, auto) {
            const std::size_t begin = task * task_rows;
            const Rows some = rows.part(begin, task_rows);
            choose(begin, begin + some.count);
            std::vector<std::size_t> scratch;
            copy_stored_rows(source, data.in_source(some, scratch), out + begin * row_bytes);
          });
  return {source.name,
          out,
          source.element,
          rows.count,
          source.cols,
          static_cast<std::ptrdiff_t>(row_bytes),
          static_cast<std::ptrdiff_t>(source.element.bytes)};
}

// Like data.select(drawn), but copies the rows to `storage`. CSR rows are only selected.
inline Data gather(const Data& data, const WeightedRows& drawn, Buffer<char>& storage, Job& job,
                   FunctionRef<void(std::size_t, std::size_t)> choose) {
  if (!data.source().compressed())
    return data.copied_to(copy_of_rows(data, Rows::listed(drawn.rows), storage, job, choose),
                          drawn);
  choose(0, drawn.rows.size());
  return data.select(drawn);
}

// X, or a copy in `storage` if X is column-major and has at most `most_bytes`. Every read of such
// an X transposes it, and a row drawn at random takes a cache line for each value.
inline Source in_row_order(const Source& x, std::size_t most_bytes, Buffer<char>& storage,
                           Job& job) {
  const Data data(x);
  const bool is_in_order =
      x.compressed() || x.cols == 1 || x.col_stride == static_cast<std::ptrdiff_t>(x.element.bytes);
  if (is_in_order || x.rows > most_bytes / x.element.bytes / x.cols) return x;
  return copy_of_rows(data, {0, x.rows}, storage, job, [](auto, auto) {});
}

}  // namespace kseed::detail
