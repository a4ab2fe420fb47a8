// Takes the place of kseed/core/team.hpp in the build of `make span`. It runs the tasks of a batch
// one after another, and sets a clock back by the time that several workers would have saved.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <functional>
#include <queue>
#include <string>
#include <vector>

#include "kseed/core/cpus.hpp"
#include "kseed/core/function_ref.hpp"

namespace kseed::detail {

struct StageRecord {
  std::string name;
  double seconds = 0;  // by the simulated clock
  double serial_seconds = 0;
  std::size_t batches = 0;
  std::size_t bytes = 0;
};

// One for the process, so that a call within a task, as in kmeans_many, counts toward that task.
class Ledger {
 public:
  static Ledger& get() {
    static Ledger ledger;
    return ledger;
  }

  double now() const {
    using Clock = std::chrono::steady_clock;
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count() - saved_;
  }

  StageRecord& stage() { return stages_[current_]; }

  void enter_stage(const char* name) {
    if (depth_ > 0) return;
    charge(true);
    current_ = 0;
    while (current_ < stages_.size() && stage().name != name) ++current_;
    if (current_ == stages_.size()) stages_.push_back({name});
  }

  // `run` returns how long its tasks would take on several workers.
  void run_batch(FunctionRef<double()> run) {
    if (depth_++ == 0) charge(true);
    const double began = now();
    const double span = run();
    saved_ += now() - began - span;
    ++stage().batches;
    if (--depth_ == 0) charge(false);
  }

  // Returns a line for each stage since the last report.
  std::string report() {
    charge(true);
    std::string lines;
    for (const StageRecord& each : stages_) {
      lines += each.name + "\t" + std::to_string(each.seconds) + "\t" +
               std::to_string(each.serial_seconds) + "\t" + std::to_string(each.batches) + "\t" +
               std::to_string(each.bytes) + "\n";
    }
    *this = Ledger();
    return lines;
  }

 private:
  void charge(bool is_serial) {
    const double elapsed = now() - charged_until_;
    charged_until_ += elapsed;
    stage().seconds += elapsed;
    if (is_serial) stage().serial_seconds += elapsed;
  }

  std::vector<StageRecord> stages_ = {{"setup"}};
  std::size_t current_ = 0;
  std::size_t depth_ = 0;
  double saved_ = 0;
  double charged_until_ = now();
};

class Team {
 public:
  using Task = FunctionRef<void(std::size_t, std::size_t)>;

  void run(std::size_t width, std::size_t tasks, Task body, FunctionRef<void()> /*poll*/) {
    if (width <= 1) {
      for (std::size_t task = 0; task < tasks; ++task) body(task, 0);
      return;
    }
    ledger_.run_batch([&] {
      // Each task goes to the worker that is free first.
      std::priority_queue<double, std::vector<double>, std::greater<>> free_at(
          {}, std::vector<double>(width));
      double span = 0;
      for (std::size_t task = 0; task < tasks; ++task) {
        const double began = ledger_.now();
        body(task, 0);
        const double end = free_at.top() + ledger_.now() - began;
        free_at.pop();
        free_at.push(end);
        span = std::max(span, end);
      }
      return span + fork_and_join_seconds(width);
    });
  }

  // Unlike the real team's, this may exceed the CPUs.
  static std::size_t default_width() {
    return std::clamp<std::size_t>(thread_limit_in("KSEED_NUM_THREADS"), 1, kMaxThreads);
  }

  bool failing() const { return false; }
  void note_stage(const char* name) { ledger_.enter_stage(name); }
  void note_bytes_read(std::size_t count) { ledger_.stage().bytes += count; }

 private:
  // An assumption: 2 µs for 4 workers, 4 for 16 and 8 for 64.
  static double fork_and_join_seconds(std::size_t width) {
    return 1e-6 * std::sqrt(static_cast<double>(width));
  }

  Ledger& ledger_ = Ledger::get();
};

}  // namespace kseed::detail

// For bench/span.py. The text lasts until the next call.
extern "C" [[gnu::used, gnu::visibility("default")]] inline const char* kseed_span_report() {
  static std::string text;
  text = kseed::detail::Ledger::get().report();
  return text.c_str();
}
