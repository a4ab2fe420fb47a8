#!/usr/bin/env bash
# The inline assembly must give the same machine code with -masm=intel, also where it cannot be run.
# Usage: dialects.sh FOLDER COMPILER
set -euo pipefail
mkdir -p "$1"
include=$(dirname "$0")/../../cpp/include
for dialect in att intel; do
  "$2" -std=c++17 -O1 -masm=$dialect -I"$include" -c -x c++ - -o "$1/kernels.o" <<END
#include <kseed/build_info.hpp>
auto info = kseed::build_info();
END
  objdump --disassemble --no-show-raw-insn --no-addresses "$1/kernels.o" |
    grep -E '^\s(vpmaddubsw|vpaddw|vpdpbusd|tdpbf16ps|tile|[a-z]+tilecfg)' >"$1/$dialect.txt"
done
grep -q vpdpbusd "$1/att.txt"
cmp "$1/att.txt" "$1/intel.txt"
