#!/usr/bin/env bash
# Runs the examples and the snippets of each earlier release's manual on today's code.
# Usage: releases.sh FOLDER, in a clone with its history.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
for release in 83cdb8d 3949477 1e051a8; do
  folder=$1/$release
  rm -rf "$folder"
  mkdir -p "$folder/tests/python"
  git -C "$root" archive "$release" README.md docs | tar -x -C "$folder"
  cp -r "$root/cpp" "$folder"
  cp "$root/tests/python/test_docs.py" "$folder/tests/python"
  python -m pytest -p no:cacheprovider "$folder/tests/python/test_docs.py" \
    -k "python_snippets or python_examples or cpp_snippets"
done
