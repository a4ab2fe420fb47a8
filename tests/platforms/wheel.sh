#!/usr/bin/env bash
# Installs a wheel in its platform's own Python, and tests it there, natively or under an emulator.
# Usage: wheel.sh PLATFORM [PYTEST_ARGUMENT...], after `make wheels` for Python 3.11.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
platform=$1
shift
work=$root/build/wheels/$platform-3.11
prefix=$work/python
packages=$work/packages
quick=(kmeans lloyd measuring nearest scores shards)
others=(arrays balanced choose_k cosine estimator frames hard_{arrays,degenerate,numbers} many
  minibatch pickles progress seeding sparse threads batches{,_parquet} plot)

case $platform in
  linux-64)
    tags=(manylinux_2_{28,27,26,24,17}_x86_64)
    python=("$prefix/bin/python")
    quick+=("${others[@]}" process)
    ;;
  linux-aarch64)
    tags=(manylinux_2_{28,27,26,24,17}_aarch64)
    # Child processes start sys.executable, which -0 makes this script.
    python=("$prefix/bin/emulated")
    printf '#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu -0 "$0" "%s" "$@"\n' \
      "$prefix/bin/python3.11" >"${python[0]}"
    chmod +x "${python[0]}"
    ;;
  win-64)
    tags=(win_amd64)
    # Wine's own C library lacks functions that NumPy needs, so this takes the one beside Python.
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES=ucrtbase=n,b
    wine=$(PATH=/usr/lib/wine:$PATH command -v wine64)
    "$wine" winecfg -v win10
    ZIG_GLOBAL_CACHE_DIR=$root/build/zig python -m ziglang cc -target x86_64-windows-gnu -shared \
      "$root/tests/platforms/process_prng.c" -ladvapi32 -o "$prefix/bcryptprimitives.dll"
    python=("$wine" "$prefix/python.exe")
    quick+=("${others[@]}")
    ;;
esac

wheel=$(ls -t "$root"/dist/kseed-*-cp311-"${tags[0]}".whl | head -n 1)
[[ $platform != linux-* ]] || auditwheel show "$wheel" | tr -d ' \n' | grep -E 'tag:"manylinux_2_(17|2[0-8])_' >/dev/null
rm -rf "$packages"
# pip reads the markers for this machine, so what only Windows needs is named too.
python -m pip install --quiet --target "$packages" --only-binary :all: --python-version 3.11 \
  "${tags[@]/#/--platform=}" "$wheel" colorama dask h5py matplotlib ml_dtypes pandas pillow polars \
  pyarrow pytest scikit-learn tqdm tzdata zarr
cd "$work"
files=("${quick[@]/#/$root/tests/python/test_}")
PYTHONPATH=$packages PYTHONUTF8=1 "${python[@]}" -m pytest -p no:cacheprovider -k "not pydata" "$@" \
  "$root/tests/packaging/test_wheel.py" "${files[@]/%/.py}" </dev/null 2>&1 | cat # Wine needs pipes
