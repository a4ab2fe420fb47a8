#!/usr/bin/env bash
# Compiles the C++ tests for macOS on both CPUs, against Apple's headers and libc++. Nothing is run.
# Usage: macos.sh FOLDER, where CMake has configured the tests.
set -euo pipefail
root=$(dirname "$0")/../..
doctest=$(sed -n 's/^DOCTEST_INCLUDE_DIR:PATH=//p' "$1/CMakeCache.txt")
export ZIG_GLOBAL_CACHE_DIR=$1/zig ZIG_LOCAL_CACHE_DIR=$1/zig
printf '%s\n' aarch64 x86_64 | xargs -t -P 2 -I CPU \
  python -m ziglang c++ -target CPU-macos.11.0 -std=c++17 -O0 -g0 -fno-sanitize=all \
  -Wall -Wextra -Werror -Wno-nullability-completeness -DDOCTEST_CONFIG_SUPER_FAST_ASSERTS \
  -I"$root/cpp/include" -I"$root/tests/cpp" -idirafter "$doctest" \
  -c "$1/tests/cpp/all_tests.cpp" -o "$1/macos-CPU.o"
