#!/usr/bin/env bash
# Each header must compile on its own, and none with -ffast-math.
# Usage: headers.sh FOLDER
set -euo pipefail
mkdir -p "$1"
include=$(dirname "$0")/../../cpp/include
compiler=${CXX:-c++}
check=("$compiler" -std=c++17 -fsyntax-only -I"$include" -x c++)
# The intrinsics take most of the time to parse. A system header cannot hide a missing one of ours,
# so it is parsed once for all.
printf '#ifdef __x86_64__\n#include <immintrin.h>\n#endif\n' >"$1/prelude.hpp"
"$compiler" -std=c++17 -x c++-header "$1/prelude.hpp" -o "$1/prelude.hpp.gch"
find "$include" -name '*.hpp' | xargs -P "$(nproc)" -I HEADER \
  "${check[@]}" -include "$1/prelude.hpp" -include HEADER /dev/null
refusal=$("${check[@]}" -ffast-math -E -o /dev/null "$include/kseed/kseed.hpp" 2>&1) && exit 1
[[ $refusal == *"needs IEEE arithmetic"* ]]
