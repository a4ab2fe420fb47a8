#!/usr/bin/env bash
# For the MSVC ABI, Clang leaves out the intrinsics that no flag turns on. Nothing is run.
# Usage: clang_msvc.sh FOLDER
set -euo pipefail
mkdir -p "$1"
include=$(dirname "$0")/../../cpp/include
# Microsoft's standard library is not at hand, so that target gets the header that needs least of it.
echo 'namespace std { using size_t = decltype(sizeof 0); }' >"$1/cstddef"
clang++ --target=x86_64-pc-windows-msvc -ffreestanding -std=c++17 -I"$1" -I"$include" -fsyntax-only \
  -include kseed/core/compiler/assembly.hpp -x c++ /dev/null
# This macro has the same effect on the intrinsics on any target, and so serves for all the kernels.
clang++ -D__SCE__ -std=c++17 -I"$include" -c -x c++ - -o "$1/kernels.o" <<END
#include <kseed/build_info.hpp>
auto info = kseed::build_info();
END
