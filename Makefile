PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CSRC := src/gamutcli/native/csrc
KERNEL := $(wildcard $(CSRC)/*.[ch] $(CSRC)/simd/*.h)
# Byte-compiling all of torch takes minutes, so leave Python to cache what is imported.
PIP := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint sanitize wheel-check fuzz weights bench bench-speed bench-edits photos clean

demo: $(VENV)/installed  ## draw a vivid sample, round-trip it, and print the gain
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.demo demo

test: $(VENV)/developing
	$(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	tools/check-c $(BIN)/python

sanitize: $(VENV)/developing  ## the kernel's tests under AddressSanitizer and UBSan
	tools/sanitize $(BIN)/python

wheel-check: $(VENV)/developing  ## sdist -> wheel -> a round trip from outside the checkout
	tools/check-wheel $(BIN)/python

fuzz: $(VENV)/developing  ## the parsers' property tests, long and random
	GAMUT_FUZZ_EXAMPLES=$(or $(EXAMPLES),5000) $(BIN)/pytest -n auto -k fuzz

weights: photos $(VENV)/installed  ## train weights/*.npz on PHOTOS
	$(BIN)/python -m gamutcli.weights.train "$(PHOTOS)"

bench: photos $(VENV)/developing  ## the quality tables of docs/benchmarks.md
	$(BIN)/python -m bench "$(PHOTOS)"

bench-speed: photos $(VENV)/developing  ## its speed tables, on the largest of PHOTOS
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.speed "$(PHOTOS)"
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.folder

bench-edits: photos $(VENV)/developing  ## its table of false accepts and refusals
	$(BIN)/python -m bench.edits "$(PHOTOS)"

photos:
	@test -d "$(PHOTOS)" || { echo "name a folder of wide-gamut photos: make $(MAKECMDGOALS) PHOTOS=folder" >&2; exit 2; }

clean:
	rm -rf $(VENV) build demo dist src/*.egg-info src/gamutcli/native/*.so

$(VENV)/installed: pyproject.toml setup.py $(KERNEL)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".[plot]"
	touch $@

$(VENV)/developing: pyproject.toml setup.py $(KERNEL)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".[dev]"
	touch $@ $(VENV)/installed
