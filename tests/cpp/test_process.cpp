// Cancelling, exceptions, fork and concurrent calls all end cleanly.
#include <atomic>
#include <filesystem>
#include <future>
#include <new>
#include <numeric>
#include <set>
#include <string>
#include <thread>
#include <utility>

#include "functions.hpp"
#include "system.hpp"

namespace {

using namespace naive;
using namespace functions;

struct OwnError : std::exception {};

// Large enough for threads to start.
struct ThreadedInput {
  ThreadedInput() { common.n_threads = 3; }

  Random random{1};
  Matrix<float> x = blobs<float>(random, 4000, 19, 30);
  Matrix<float> centers = first_rows(x, 21);
  Common common;
};

// Stops each function at its first report, and in the middle and at the end of each stage.
template <class Error, class Stop>
void check_stopping(const ThreadedInput& input, Stop stop) {
  using Step = std::pair<std::string, size_t>;
  for (const Function& function : all_functions()) {
    Common common = input.common;
    std::set<Step> steps;
    common.progress = [&](const kseed::Progress& progress) {
      if (steps.empty() || progress.done == progress.total / 2 || progress.done == progress.total) {
        steps.emplace(progress.stage, progress.done);
      }
      return true;
    };
    function.run(input.x.view(), input.centers, common);
    REQUIRE(!steps.empty());
    for (const Step& step : steps) {
      INFO(function.name, ", ", step.first, " ", step.second);
      bool stopped = false;
      common.progress = [&](const kseed::Progress& progress) {
        CHECK(!stopped);
        stopped = Step(progress.stage, progress.done) == step;
        return !stopped || stop();
      };
      CHECK_THROWS_AS(function.run(input.x.view(), input.centers, common), Error);
    }
  }
}

TEST_CASE_FIXTURE(ThreadedInput, "the progress callback cancels any function at any stage") {
  check_stopping<kseed::Cancelled>(*this, [] { return false; });
}

TEST_CASE_FIXTURE(ThreadedInput, "an exception from the progress callback reaches the caller") {
  check_stopping<OwnError>(*this, []() -> bool { throw OwnError(); });
}

TEST_CASE("the callback can cancel in the middle of one endless pass, on the calling thread") {
  const float value = 1;
  const View endless(&value, size_t{1} << 30U, 1024, 0, 0);
  const auto caller = std::this_thread::get_id();
  int calls = 0;
  kseed::CostOptions options;
  options.n_threads = 3;
  options.progress = [&](const kseed::Progress&) {
    CHECK(std::this_thread::get_id() == caller);
    return ++calls < 3;
  };
  CHECK_THROWS_AS(kseed::cost(endless, Matrix<float>(2, 1024), options), kseed::Cancelled);
  CHECK(calls == 3);
}

TEST_CASE("an exception on a worker thread stops the others, and the team works on") {
  kseed::detail::Team team;
  std::atomic<size_t> calls{0};
  const auto throw_unless_caller = [&](size_t, size_t worker) {
    ++calls;
    if (worker != 0) throw OwnError();
    while (!team.failing()) std::this_thread::yield();
  };
  CHECK_THROWS_AS(team.run(3, 1000, throw_unless_caller, [] {}), OwnError);
  CHECK(calls <= 3);

  std::vector<int> visits(1000);
  team.run(3, visits.size(), [&](size_t task, size_t) { ++visits[task]; }, [] {});
  CHECK(visits == std::vector<int>(1000, 1));
}

TEST_CASE("each task runs once, on a worker of its own, as the team grows and batches narrow") {
  kseed::detail::Team team;
  kseed::detail::Random random(1);
  for (size_t batch = 0; batch < 400; ++batch) {
    const size_t width = 1 + random.below(2 + batch / 6);
    std::vector<size_t> visits(random.below(300));
    std::vector<size_t> tasks_of(width);
    const auto visit = [&](size_t task, size_t worker) {
      ++visits[task];
      ++tasks_of.at(worker);
      if (task % 16 == 0) std::this_thread::yield();
    };
    team.run(width, visits.size(), visit, [] {});
    CHECK(visits == std::vector<size_t>(visits.size(), 1));
    CHECK(std::accumulate(tasks_of.begin(), tasks_of.end(), size_t{0}) == visits.size());
  }
}

TEST_CASE("the caller can cancel while it waits for another worker's task") {
  kseed::detail::Team team;
  std::atomic<bool> has_begun{false};
  const auto wait = [&](size_t, size_t worker) {
    if (worker != 0) has_begun = true;
    while (worker == 0 ? !has_begun : !team.failing()) std::this_thread::yield();
  };
  CHECK_THROWS_AS(team.run(2, 2, wait, [] { throw OwnError(); }), OwnError);
}

TEST_CASE_FIXTURE(ThreadedInput, "calls from several threads overlap, and each is right") {
  const auto functions = all_functions();
  std::atomic<size_t> started{0};
  std::vector<std::future<Numbers>> results;
  results.reserve(functions.size());
  for (const Function& function : functions) {
    Common waiting = common;
    // No call gets past its first report until all have made theirs.
    waiting.progress = [&, first = true](const kseed::Progress&) mutable {
      if (std::exchange(first, false)) ++started;
      while (started < functions.size()) std::this_thread::yield();
      return true;
    };
    results.push_back(std::async(std::launch::async, function.run, x.view(), centers, waiting));
  }
  for (size_t i = 0; i < functions.size(); ++i) {
    INFO(functions[i].name);
    CHECK(results[i].get() == functions[i].run(x.view(), centers, common));
  }
}

#ifndef _WIN32
// Whether `check` returns true in a child process. One that hangs is ended by an alarm.
template <class Check>
bool holds_in_child(Check check) {
  const pid_t child = fork();
  REQUIRE(child >= 0);
  if (child == 0) {
    alarm(120);
    try {
      _exit(check() ? 0 : 1);
    } catch (...) {
      _exit(2);
    }
  }
  int status = 0;
  return waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

TEST_CASE_FIXTURE(ThreadedInput, "a fit, then fork, then a fit in the child") {
  const auto options = options_from<kseed::KMeansOptions>(common);
  const auto fit = [&] { return flattened(kseed::kmeans(x, 21, options)); };
  const Numbers expected = fit();
  CHECK(holds_in_child([&] { return fit() == expected; }));
}

TEST_CASE_FIXTURE(ThreadedInput,
                  "a request that cannot fit in memory throws, and the process lives" *
                      doctest::test_suite("large")) {
  const Numbers expected = flattened(kseed::kmeans(x, 21));
  CHECK(holds_in_child([&] {
    const rlimit cap{1ULL << 32U, 1ULL << 32U};
    if (setrlimit(RLIMIT_AS, &cap) != 0) return false;
    try {
      kseed::lloyd(View(x.data(), 1ULL << 33U, x.cols(), 0, 1), centers);
    } catch (const std::bad_alloc&) {
      return flattened(kseed::kmeans(x, 21)) == expected;
    }
    return false;
  }));
}
#endif

#ifdef __linux__
std::set<std::filesystem::path> thread_ids() {
  const std::filesystem::directory_iterator tasks("/proc/self/task");
  return {begin(tasks), end(tasks)};
}

TEST_CASE_FIXTURE(ThreadedInput, "a tiny fit starts no thread, and a larger one does") {
  const auto starts_threads = [&](View rows, size_t k) {
    // Ids are compared, as a thread that an earlier test joined may still be listed for a moment.
    const auto before = thread_ids();
    bool started = false;
    auto options = options_from<kseed::KMeansOptions>(common);
    options.progress = [&](const kseed::Progress&) {
      for (const auto& id : thread_ids()) started |= before.count(id) == 0;
      return true;
    };
    kseed::kmeans(rows, k, options);
    return started;
  };
  CHECK(!starts_threads(View(x.data(), 150, 4), 3));
  CHECK(starts_threads(x.view(), 21));
}
#endif

}  // namespace
