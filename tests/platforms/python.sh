#!/usr/bin/env bash
# Builds the wheel on a Python from conda-forge, and tests it there, outside the checkout.
# Usage: python.sh FOLDER PACKAGE, such as python=3.14
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
rm -rf "$1"
micromamba create --quiet --yes --prefix "$1/env" --channel conda-forge "$2" pip
cd "$1"
env/bin/python -m pip wheel --quiet --no-deps "$root"
env/bin/python -m pip install --quiet --only-binary :all: kseed-*.whl \
  dask matplotlib ml_dtypes pandas pytest scikit-learn
# pydata/sparse would need Numba, which comes late to each new Python.
env/bin/python -m pytest -p no:cacheprovider -k "not pydata" \
  "$root"/tests/python/test_{threads,process,kmeans,lloyd,many,minibatch,estimator,pickles,sparse,hard_*}.py
