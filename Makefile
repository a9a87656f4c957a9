# Each target sets up what it needs. Only Python 3.11+ and make have to be installed.
PYTHON ?= python3
BIN := .venv/bin
# Files go out in their own order. By size, the slowest one would start last.
IN_TWO := -q -n 2 --dist loadfile --no-loadscope-reorder
# The two test workers have a core each, so more threads for linear algebra would only collide.
test test-lowest: export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow test-lowest lint bench clean

demo: .venv/installed
	$(BIN)/coldroute demo

# Kernels check no bounds, so the tests that drive them run a second time with checks compiled in.
test: .venv/installed-dev
	$(BIN)/pytest $(IN_TWO)
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest $(IN_TWO) -k "not on_real_roads and not test_quality" tests/roadnet tests/solvers

# What is too long for CI: the tests on large real data.
test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m slow

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: | $(BIN)/python
	mkdir -p build
	$(BIN)/python scripts/lowest_versions.py > build/lowest.txt
	$(PYTHON) -m venv --clear build/lowest
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest.txt --editable ".[test]"
	build/lowest/bin/python -m pytest $(IN_TWO)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# All of them take about four hours. For a few: make bench BENCHMARKS="city gain"
BENCHMARKS ?= city accuracy years table doors geocoding on_time valhalla gain scale city_search instances fronts paper rules vroom_problems rescheduling dispatch dispatch_city serving limits soak
bench: .venv/installed-bench
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

clean:
	rm -rf .venv coldroute-demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
