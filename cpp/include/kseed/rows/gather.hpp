// Some rows of X, copied next to each other, for stages that read them often and in any order.
#pragma once

#include <cstddef>
#include <vector>

#include "kseed/core/buffer.hpp"
#include "kseed/core/job.hpp"
#include "kseed/rows/data.hpp"

namespace kseed::detail {

// Like data.select(rows, weights), but copies the rows to `storage`. The copy keeps X's element
// type, so a row takes no more memory than in X. CSR rows are only selected, not copied.
inline Data gather(const Data& data, const std::vector<std::size_t>& rows, const Weights& weights,
                   Buffer<char>& storage, Job& job) {
  if (data.source().compressed()) return data.select(rows, weights);
  const Source& source = data.source();
  const std::size_t row_bytes = source.cols * source.element.bytes;
  char* out = ensure_size(storage, rows.size() * row_bytes);
  const double cycles = static_cast<double>(rows.size() * (20 + source.cols));
  constexpr std::size_t kTaskRows = 256;
  job.run(job.workers_for(cycles), divide_up(rows.size(), kTaskRows), [&](std::size_t task, auto) {
    const Rows some = Rows::listed(rows).part(task * kTaskRows, kTaskRows);
    std::vector<std::size_t> scratch;
    copy_stored_rows(source, data.in_source(some, scratch), out + some.first * row_bytes);
  });
  const Source copy = {source.name,
                       out,
                       source.element,
                       rows.size(),
                       source.cols,
                       static_cast<std::ptrdiff_t>(row_bytes),
                       static_cast<std::ptrdiff_t>(source.element.bytes)};
  return data.copied_to(copy, weights);
}

}  // namespace kseed::detail
