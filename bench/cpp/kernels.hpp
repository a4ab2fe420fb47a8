// The kernels of each instruction set, on one thread and on one block of rows.
#pragma once

#include <benchmark/benchmark.h>

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "grid.hpp"
#include "harness.hpp"
#include "kseed/core/buffer.hpp"
#include "kseed/simd/dispatch.hpp"
#include "kseed/simd/quantized_table.hpp"
#include "peak.hpp"
#include "rows.hpp"

namespace bench {

using kseed::detail::Buffer;
using kseed::detail::Kernels;
using kseed::detail::kPanel;
using kseed::detail::padded;

// As many rows as the library scores at once.
inline constexpr std::size_t kPanels = kseed::detail::kMostPanels;
inline constexpr std::size_t kRows = kPanels * kPanel;

// Rows as the kernels take them, with room for their packed form.
template <class T>
struct Operand {
  Operand(std::size_t count, std::size_t d)
      : values(blobs<T>(count, d, count)),
        origin(padded(d)),
        packed(count * padded(d)),
        norms(count) {
    for (std::size_t i = 0; i < count; ++i) rows.push_back(values.row(i));
  }

  void pack_items(const Kernels& kernels) {
    kernels.on<T>().pack_items(rows.data(), rows.size(), values.cols(), origin.data(), 1,
                               packed.data(), norms.data());
  }

  void pack_panels(const Kernels& kernels) {
    for (std::size_t i = 0; i < rows.size(); i += kPanel) {
      kernels.on<T>().pack_panel(&rows[i], values.cols(), origin.data(), 1,
                                 &packed[i * origin.size()], &norms[i]);
    }
  }

  kseed::Matrix<T> values;
  std::vector<const T*> rows;
  std::vector<T> origin;
  Buffer<float> packed;
  Buffer<float> norms;
};

// kRows rows against k centers, scored once already.
struct Scoring {
  Scoring(const Kernels& table, const Shape& shape)
      : kernels(table),
        rows(kRows, shape.d),
        centers(shape.k, shape.d),
        chosen(shape.k),
        tiles(kRows * shape.k) {
    rows.pack_panels(kernels);
    centers.pack_items(kernels);
    std::iota(chosen.begin(), chosen.end(), 0);
    score();
  }

  void score() {
    kernels.filter.score({rows.packed.data(), rows.norms.data(), kPanels, centers.packed.data(),
                          centers.norms.data(), chosen.data(), chosen.size(), rows.values.cols()},
                         tiles.data());
    benchmark::ClobberMemory();
  }

  const Kernels& kernels;
  Operand<float> rows;
  Operand<float> centers;
  std::vector<std::int32_t> chosen;
  Buffer<float> tiles;
};

inline void time_score(benchmark::State& state, const Kernels& kernels, const Shape& shape) {
  Scoring scoring(kernels, shape);
  run_against_peak(state, kernels.name, 1, operations(kRows * shape.k, shape.d),
                   [&] { scoring.score(); });
  report_distances(state, kRows * shape.k, shape.d);
}

// Its share of the peak is that of float32, so above 100% it beats anything that float can do.
inline void time_quantized_score(benchmark::State& state, const Kernels& kernels,
                                 const Shape& shape) {
  const kseed::detail::QuantizedKernels& quantized = *kernels.quantized;
  if (!quantized.permitted()) return state.SkipWithError("the system refuses these instructions");
  Scoring scoring(kernels, shape);
  const std::size_t words = padded(quantized.words(shape.d));
  Buffer<float> items(shape.k * words);
  Buffer<float> units(shape.k);
  for (std::size_t i = 0; i < shape.k; ++i) {
    const float* item = &scoring.centers.packed[i * padded(shape.d)];
    units[i] = quantized.round(item, shape.d, &items[i * words]).unit;
  }
  // Centers stand in for the rows.
  std::vector<const float*> rows(kPanel);
  for (std::size_t i = 0; i < kPanel; ++i) rows[i] = &items[i % shape.k * words];
  Buffer<float> panels(kRows * words);
  for (std::size_t i = 0; i < kRows; i += kPanel)
    quantized.interleave(rows.data(), quantized.words(shape.d), &panels[i * words]);
  const Buffer<float> row_units(kRows, units[0]);
  Buffer<float> scratch(2 * kPanel * words);
  run_against_peak(state, kernels.name, 1, operations(kRows * shape.k, shape.d), [&] {
    quantized.score({panels.data(), scoring.rows.norms.data(), kPanels, items.data(),
                     scoring.centers.norms.data(), scoring.chosen.data(), shape.k,
                     quantized.words(shape.d), row_units.data(), units.data(), scratch.data()},
                    scoring.tiles.data());
    benchmark::ClobberMemory();
  });
  report_distances(state, kRows * shape.k, shape.d);
}

inline void time_two_smallest(benchmark::State& state, const Kernels& kernels, const Shape& shape) {
  const Scoring scoring(kernels, shape);
  float least[kPanel];
  float second[kPanel];
  std::int32_t tile_row[kPanel];
  // One comparison for each score, which takes the place of a multiply-add.
  run_against_peak(state, kernels.name, 1, operations(kPanel, shape.k), [&] {
    kernels.filter.two_smallest(scoring.tiles.data(), shape.k, least, tile_row, second);
    benchmark::DoNotOptimize(tile_row);
  });
  state.counters["scores"] = per_second(static_cast<double>(kPanel * shape.k));
}

template <class T>
void time_pack(benchmark::State& state, const Kernels& kernels, const Shape& shape) {
  Operand<T> rows(kRows, shape.d);
  // Each value is centered, scaled, squared and added.
  run_against_peak(state, kernels.name, 1, 2 * operations(kRows, shape.d), [&] {
    rows.pack_panels(kernels);
    benchmark::ClobberMemory();
  });
  state.counters["rows"] = per_second(kRows);
}

template <class T>
void time_exact(benchmark::State& state, const Kernels& kernels, const Shape& shape) {
  const Operand<T> rows(kRows, shape.d);
  const kseed::Matrix<double> center = blobs<double>(1, shape.d);
  double out[kRows];
  run_against_peak(state, kernels.name, 1, operations(kRows, shape.d), [&] {
    kernels.on<T>().distances(rows.rows.data(), kRows, center.data(), nullptr, shape.d, out);
    benchmark::DoNotOptimize(out);
  });
  report_distances(state, kRows, shape.d);
}

inline void add_kernels(const Grid& grid) {
  using Timer = void (*)(benchmark::State&, const Kernels&, const Shape&);
  const std::pair<const char*, Timer> timers[] = {
      {"score", time_score},
      {"narrow_score", time_quantized_score},  // a released name, which filters select
      {"two_smallest", time_two_smallest},
      {"pack_float32", time_pack<float>},
      {"pack_float64", time_pack<double>},
      {"exact_float32", time_exact<float>},
      {"exact_float64", time_exact<double>},
  };
  for (const Kernels* kernels : kseed::detail::available_kernels()) {
    const std::string simd = kernels->name;
    add("fma_peak/" + simd, benchmark::kMicrosecond, [kernels](benchmark::State& state) {
      double flop = 0;
      while (state.KeepRunning()) flop = burst(kernels->name);
      state.counters["GFLOP"] = per_second(flop / 1e9);
    });
    std::set<std::string> names;  // shapes that differ only in n are one to a kernel
    for (const auto& timer : timers) {
      if (timer.second == time_quantized_score && kernels->quantized == nullptr) continue;
      for (const Shape& shape : grid.shapes) {
        const std::string name = std::string("kernel/") + timer.first + "/" + simd +
                                 field("d", shape.d) + field("k", shape.k);
        if (!names.insert(name).second) continue;
        add(name, benchmark::kMicrosecond,
            [=](benchmark::State& state) { timer.second(state, *kernels, shape); });
      }
    }
  }
}

}  // namespace bench
