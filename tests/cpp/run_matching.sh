#!/usr/bin/env bash
# Runs the test cases whose names hold TEXT, and fails if there is none.
# Usage: run_matching.sh PROGRAM TEXT
set -euo pipefail
filter="--test-case=*${2//,/\\,}*"
if [[ $("$1" --count "$filter") == *"filters: 0"* ]]; then
  echo "no test case has '$2' in its name" >&2
  exit 1
fi
exec "$1" "$filter"
