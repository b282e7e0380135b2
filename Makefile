PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# Compiling on every core is quicker than leaving it to pip. Some packages ship files that don't compile.
COMPILE := $(BIN)/python -m compileall -qq -j 0 .venv/lib src flows tasks >/dev/null 2>&1 || true
# By default the files with few tests run last, and here those are the slow ones.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
LOWEST := build/lowest
LOWEST_TESTS := tests/reading tests/storage tests/measuring tests/flows

.PHONY: demo test test-slow test-browser test-lowest docs lint laid-out floors types benchmark clean

demo: .venv/.product
	$(BIN)/fibreplan run configs/demo.yaml --out runs/demo

test: .venv/.dev
	$(PYTEST) -m "not browser and not slow"

# These two need Chromium and Firefox on PATH.
test-slow: .venv/.dev
	$(PYTEST) -m "slow or browser"

test-browser: .venv/.dev
	$(PYTEST) -m browser

# Every direct dependency at its lower bound, in an environment of its own. pip would search for minutes, so uv installs.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lower_bounds.py > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) -c $(LOWEST)/bounds.txt -e '.[dev]'
	$(LOWEST)/bin/python -m pytest -m "not browser and not slow" $(LOWEST_TESTS)

docs: .venv/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: .venv/.dev floors types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# import-linter and mypy read the package as it is laid out once installed.
laid-out: .venv/.dev
	rm -rf build/types && mkdir -p build/types
	cp -Rp src/fibreplan benchmarks pyproject.toml build/types/
	cp -Rp flows tasks build/types/fibreplan/

floors: laid-out
	cd build/types && ../../$(BIN)/lint-imports --no-cache --no-logo

types: laid-out
	cd build/types && ../../$(BIN)/mypy --cache-dir ../../.mypy_cache fibreplan benchmarks

benchmark: .venv/.product
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist runs

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "fibreplan needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	$(COMPILE)
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	$(COMPILE)
	touch $@ .venv/.product
