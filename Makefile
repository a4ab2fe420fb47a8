# Each target sets up what it needs in .venv/ and build/, and redoes only what has changed.

PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

# For test-cpp and test-python: the NAME of one test_NAME file, and a part of the tests' names.
FILE :=
FILTER :=

BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)

PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CONFIGURE := $(BIN)/cmake -S . -G Ninja --log-level=WARNING -DKSEED_BUILD_TESTS=ON
CTEST := $(BIN)/ctest --output-on-failure --no-tests=error --parallel $(JOBS)
# Under a sanitizer or an emulator, the tests draw less and leave out the largest inputs.
SLOW_CTEST := KSEED_TEST_FEW_DRAWS=1 $(CTEST) --exclude-regex large
IN_BOCHS = tests/platforms/bochs.sh build/bochs $(1) \
  'KSEED_SIMD=avx512 KSEED_TEST_FEW_DRAWS=1 ./program $(2)' build/static/tests/cpp/kseed_tests
# One file has a folder of its own, so that the build of them all stays.
TEST_BUILD := build/$(if $(FILE),one-file,tests)
TIDY := $(BIN)/clang-tidy --quiet
DEMO_NEEDS := .venv/has-kseed .venv/group-demo

CPP_FILES := $(shell find cpp tests bench docs -name '*.[ch]pp' -o -name '*.inl')
# The tests are read as one file, as each would take as long as the headers do.
TIDY_FILES := build/lint/tests/cpp/all_tests.cpp cpp/bindings/module.cpp bench/cpp/main.cpp \
  tests/cpp/main.cpp cpp/include/kseed/compiled.cpp
# Users' programs are read against the core's declarations: following its calls would take minutes.
TIDY_PROGRAMS := $(filter-out tests/cpp/test_% $(TIDY_FILES),$(filter %.cpp,$(CPP_FILES)))

SANITIZED := $(foreach compiler,g++ clang++,test-address-$(compiler) test-thread-$(compiler))
WHEEL_TESTS := $(addprefix test-wheel-,linux-aarch64 win-64 linux-64)
# The longest go first.
SLOW_TESTS := test-avx512 $(SANITIZED) test-neon test-python-slow $(WHEEL_TESTS) \
  test-windows test-portable \
  test-no-avx test-oldest test-torch test-headers test-macos test-package test-dialects test-clang-msvc \
  test-python-3.14 test-python-3.14t test-releases

.PHONY: help demo bench compare cluster papers sweep scaling span wheels lint lint-neon format clean
.PHONY: test test-python test-cpp cpp-tests test-sanitized test-slow $(SLOW_TESTS)
# Two pips must not write to one environment at once. The builds are parallel inside.
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9.-]+:.*## / { printf "make %-17s %s\n", $$1, $$2 }' Makefile

demo: ## Redraw a photo in 64 colors, beside scikit-learn
	@$(MAKE) --silent --question $(DEMO_NEEDS) || echo 'Building kseed in .venv/, which takes a few minutes, once.'
	@$(MAKE) --silent $(DEMO_NEEDS)
	@$(BIN)/python bench/demo.py

bench: .venv/group-build ## Time the C++ kernels and algorithms; try ARGS='--n=50000 --d=8 --k=20'
	$(CONFIGURE) -B build/bench -DKSEED_BUILD_TESTS=OFF -DKSEED_BUILD_BENCH=ON
	$(BIN)/cmake --build build/bench
	build/bench/kseed_bench $(ARGS)

compare: .venv/has-kseed .venv/group-compare .venv/group-data ## Compare with other libraries; try ARGS=--help
	$(BIN)/python bench/compare.py $(ARGS)

cluster: .venv/has-kseed .venv/group-cluster .venv/group-data ## Time kseed.dask beside dask-ml, and past its memory
	$(BIN)/python bench/cluster.py $(ARGS)

papers: .venv/has-kseed .venv/group-data ## Rerun the papers' experiments; try ARGS=--help
	$(BIN)/python bench/papers.py $(ARGS)

sweep: .venv/has-kseed .venv/group-test ## List the shapes on which scikit-learn comes closest
	$(BIN)/python bench/sweep.py $(ARGS)

scaling: .venv/has-kseed ## Check the promises on a fit's memory and on the growth of its time
	$(BIN)/python bench/scaling.py $(ARGS)

span: .venv/has-kseed .venv/group-data ## Simulate the speedups on many cores; try ARGS=--help
	$(CONFIGURE) -B build/span -DKSEED_BUILD_TESTS=OFF -DKSEED_BUILD_PYTHON=ON \
	  -DCMAKE_BUILD_TYPE=Release -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python" \
	  -DCMAKE_CXX_FLAGS='-I"$(CURDIR)/bench/cpp" -DKSEED_TEAM_HEADER=\"simulated_team.hpp\"'
	$(BIN)/cmake --build build/span
	$(BIN)/python bench/span.py --core build/span/_core*.so $(ARGS)

wheels: .venv/group-wheels ## Build all wheels in dist/; try ARGS='--platforms win-64 --pythons 3.13'
	$(BIN)/python tools/build_wheels.py $(ARGS)

test: test-python test-cpp ## Run the Python and C++ tests

test-python: .venv/has-kseed .venv/group-test ## Run the Python tests; try FILE=lloyd FILTER=weight
	$(BIN)/python -m pytest $(FILE:%=tests/python/test_%.py) $(if $(FILTER),-k '$(FILTER)')

cpp-tests: .venv/group-build
	$(CONFIGURE) -B $(TEST_BUILD) -DKSEED_TEST_FILE=$(FILE)
	$(BIN)/cmake --build $(TEST_BUILD)

test-cpp: cpp-tests ## Run the C++ tests; try FILE=ward FILTER=merge
ifdef FILTER
	@tests/cpp/run_matching.sh $(TEST_BUILD)/tests/cpp/kseed_tests '$(FILTER)'
else
	$(CTEST) --test-dir $(TEST_BUILD)
endif

test-sanitized: .venv/group-build ## Run default fits under AddressSanitizer and UBSan
	$(CONFIGURE) -B build/sanitized -DKSEED_TEST_FILE=default_fit -DKSEED_SANITIZE=address,undefined
	$(BIN)/cmake --build build/sanitized
	build/sanitized/tests/cpp/kseed_tests

test-package: .venv/group-build .venv/group-package ## Build the wheel, and link the C++ library
	$(BIN)/python -m pytest tests/packaging/test_packaging.py

# Many of these keep only one core busy, so two run at once, after all that they share is made.
test-slow: .venv/has-kseed .venv/group-test .venv/group-package .venv/group-wheels .venv/oldest
test-slow: .venv/group-torch .venv/group-callers
test-slow: ## Run what is too slow for CI: the package, all the tests below, and sanitizers
	@mkdir -p build/slow
	@echo $(SLOW_TESTS) | xargs -n 1 -P 2 sh -c 'log=build/slow/$$0.log; \
	  if $(MAKE) $$0 >$$log 2>&1; then echo "$$0 passed"; else echo "$$0 FAILED: see $$log"; exit 1; fi'

test-python-slow: .venv/has-kseed .venv/group-test .venv/group-callers ## Run the Python tests marked slow
	$(BIN)/python -m pytest --slow -m slow

test-oldest: .venv/has-kseed .venv/group-test .venv/oldest ## Test with the oldest scikit-learn, faiss and Dask
	PYTHONPATH=$(CURDIR)/.venv/oldest $(BIN)/python -m pytest --slow \
	  $(addprefix tests/python/test_,sklearn_protocol.py estimator.py pickles.py accel.py accel_sklearn.py faiss.py batches*.py dask*.py)

test-torch: .venv/has-kseed .venv/group-test .venv/group-torch ## Test with tensors of real torch
	$(BIN)/python -c 'import torch' # or the tests would be skipped
	$(BIN)/python -m pytest tests/python/test_torch.py

$(WHEEL_TESTS): test-wheel-%: .venv/group-wheels
	$(BIN)/python tools/build_wheels.py --platforms $* --pythons 3.11
	tests/platforms/wheel.sh $*

test-releases: .venv/has-kseed .venv/group-test ## Run the examples of earlier releases
	tests/platforms/releases.sh build/releases

test-headers: ## Compile each header on its own
	tests/platforms/headers.sh build/headers

test-portable: .venv/group-build ## Run the C++ tests without built-ins and inline assembly
	$(CONFIGURE) -B build/portable -DCMAKE_CXX_FLAGS=-DKSEED_PORTABLE
	$(BIN)/cmake --build build/portable
	$(SLOW_CTEST) --test-dir build/portable

# The tests run one at a time, as two Wine processes race to create their prefix.
test-windows: .venv/group-build ## Run the C++ tests, built by MinGW, under Wine
	$(CONFIGURE) -B build/windows --toolchain cmake/mingw_toolchain.cmake
	$(BIN)/cmake --build build/windows
	x86_64-w64-mingw32-objdump -d build/windows/tests/cpp/kseed_tests.exe >build/windows/code.txt
	! grep -E -m1 'vmov(ap|dqa).*[yz]mm' build/windows/code.txt # the stack is not aligned for these
	WINEPREFIX=$(CURDIR)/build/wine WINEDEBUG=-all $(CTEST) --parallel 1 --test-dir build/windows

test-macos: .venv/group-build .venv/group-wheels ## Compile the C++ tests for macOS
	$(CONFIGURE) -B build/macos
	tests/platforms/macos.sh build/macos

test-address-%: SANITIZERS := address,undefined
test-thread-%: SANITIZERS := thread
$(SANITIZED): test-%: .venv/group-build
	$(CONFIGURE) -B build/$* -DCMAKE_CXX_COMPILER=$(lastword $(subst -, ,$*)) \
	  -DKSEED_SANITIZE=$(SANITIZERS)
	$(BIN)/cmake --build build/$*
	$(SLOW_CTEST) --test-dir build/$*

# Emulation is hundreds of times slower, so this takes the tests that call everything on few rows.
test-no-avx: cpp-tests ## Run C++ tests on a CPU without AVX, under qemu-user
	qemu-x86_64 -cpu Nehalem build/tests/tests/cpp/kseed_tests --test-suite-exclude=large \
	  --source-file='*test_hard_input.cpp,*test_views.cpp'

test-neon: .venv/group-build ## Run the C++ tests for 64-bit Arm under qemu-user
	$(CONFIGURE) -B build/neon --toolchain cmake/aarch64_toolchain.cmake
	$(BIN)/cmake --build build/neon
	$(SLOW_CTEST) --test-dir build/neon

# Ice Lake has VNNI, and Skylake has not.
test-avx512: .venv/group-build ## Run the C++ tests for AVX-512 under Bochs
	$(CONFIGURE) -B build/static -DCMAKE_EXE_LINKER_FLAGS=-static
	$(BIN)/cmake --build build/static --target kseed_tests
	$(call IN_BOCHS,corei7_icelake_u,--test-suite-exclude=large)
	$(call IN_BOCHS,corei7_skylake_x,--source-file=*test_quantized.cpp)

test-dialects: ## Check that the inline assembly means the same with -masm=intel
	tests/platforms/dialects.sh build/dialects g++
	tests/platforms/dialects.sh build/dialects clang++

test-clang-msvc: ## Check that Clang finds the intrinsics for the MSVC ABI
	tests/platforms/clang_msvc.sh build/clang-msvc

test-python-3.14: ## Build and test the wheel on Python 3.14
	tests/platforms/python.sh $(CURDIR)/build/python-3.14 python=3.14

test-python-3.14t: ## Build and test the wheel on free-threaded Python 3.14
	tests/platforms/python.sh $(CURDIR)/build/python-3.14t python-freethreading=3.14

lint: .venv/group-build .venv/group-lint ## Run ruff, mypy, clang-format and clang-tidy
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(CONFIGURE) -B build/lint -DKSEED_BUILD_PYTHON=ON -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
	  -DKSEED_BUILD_BENCH=ON -DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python"
	@echo $(TIDY_FILES) | xargs -t -n 1 -P $(JOBS) $(TIDY) -p build/lint
	$(TIDY) $(TIDY_PROGRAMS) -- -std=c++17 -Icpp/include -DKSEED_COMPILED
	$(TIDY) bench/cpp/simulated_team.hpp -- -std=c++17 -Icpp/include

lint-neon: .venv/group-lint ## Run clang-tidy on the headers as 64-bit Arm sees them
	$(TIDY) cpp/include/kseed/kseed.hpp -- --target=aarch64-linux-gnu -std=c++17 -Icpp/include

format: .venv/group-lint ## Format all code in place
	$(BIN)/ruff format
	@$(BIN)/clang-format -i $(CPP_FILES)

clean: ## Remove .venv/ and build/
	rm -rf .venv build

.venv/has-pip:
	$(PYTHON) -m venv .venv
	$(PIP_INSTALL) 'pip>=25.1'
	@touch $@

# Installs one of the dependency groups of pyproject.toml.
.venv/group-%: pyproject.toml .venv/has-pip
	$(PIP_INSTALL) --group $*
	@touch $@

# These lie apart, and go before the others on the path.
.venv/oldest: pyproject.toml .venv/has-pip
	rm -rf $@
	$(PIP_INSTALL) --no-warn-conflicts --target $@ --group oldest

# The install is editable, so a change to Python code needs no new one.
.venv/has-kseed: .venv/group-build CMakeLists.txt $(wildcard cmake/*) $(filter cpp/%,$(CPP_FILES))
	$(PIP_INSTALL) --no-build-isolation --config-settings build-dir=build/python --editable .
	@touch $@
