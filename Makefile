PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tools for wheels have an environment of their own, which needs neither torch nor a compiler.
TOOLS := build/tools
BUILDING := pyproject.toml setup.py $(shell find src/gamutcli/native/csrc tools/building -type f ! -name '*.pyc')
PACKAGED := $(BUILDING) MANIFEST.in README.md $(shell find src/gamutcli weights web -type f ! -name '*.pyc' ! -name '*.so')
# Byte-compiling all of torch takes minutes, so leave Python to cache what is imported.
PIP := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
export DENO_NO_UPDATE_CHECK := 1

.PHONY: demo test lint web sanitize fuzz wheels test-platforms install-check wheel-speed weights render-photos
.PHONY: bench bench-speed bench-edits bench-hdr photos clean

demo: $(VENV)/installed  ## draw a vivid sample, round-trip it, and print the gain
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.demo demo

test: $(VENV)/developing  ## KERNEL=portable runs them on that variant, as another processor would
	$(BIN)/pytest -n auto --dist worksteal $(if $(KERNEL),--kernel $(KERNEL))

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m tools.check_c
	cd web && $(abspath $(BIN))/deno check *.js decoder/index.js
	cd web && $(abspath $(BIN))/deno lint
	cd web && $(abspath $(BIN))/deno fmt --check
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/zizmor --offline --quiet .github/workflows
	$(BIN)/shellcheck .ci/run tools/apt-install tools/sanitize

web:  ## web/gamut.js, from the modules in web/decoder/; a test fails while it is stale
	$(PYTHON) -m tools.bundle_web

sanitize: $(VENV)/developing  ## the kernel's tests under AddressSanitizer and UBSan
	tools/sanitize $(BIN)/python

fuzz: $(VENV)/developing  ## the parsers' property tests, long and random
	GAMUT_FUZZ_EXAMPLES=$(or $(EXAMPLES),5000) $(BIN)/pytest -n auto -k fuzz

wheels: build/wheels-checked  ## dist/: the sdist, and a wheel for each platform

test-platforms: build/wheels-checked  ## the tests on those wheels; ON=windows, arm, lowest or newest picks one
	tools/apt-install wine wine64 qemu-user
	$(TOOLS)/bin/python -m tools.platforms $(ON)

install-check: $(TOOLS)/installed $(if $(PHOTO),wheels)  ## an install with no compiler; with PHOTO, beside the wheels
	$(TOOLS)/bin/python -m tools.check_dependencies
	$(if $(PHOTO),tools/apt-install wine wine64)
	$(TOOLS)/bin/python -m tools.check_install $(if $(PHOTO),"$(PHOTO)")

wheel-speed: wheels $(VENV)/installed  ## the Linux wheel's kernel beside GCC's, on PHOTO
	$(BIN)/python -m tools.wheel_speed "$(PHOTO)"

render-photos: $(VENV)/installed  ## check the photos in ORIGINALS, and render bench/, train/ and raw/ into PHOTOS
	$(PIP) --editable ".[photos]"
	$(BIN)/python -m bench.originals "$(ORIGINALS)" "$(PHOTOS)"

weights: photos $(VENV)/installed  ## train weights/*.npz on PHOTOS
	$(BIN)/python -m gamutcli.weights.train "$(PHOTOS)"

bench: photos $(VENV)/developing  ## the quality tables of docs/benchmarks.md
	$(BIN)/python -m bench "$(PHOTOS)"

bench-speed: photos $(VENV)/developing  ## its speed tables, on the largest of PHOTOS
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.speed "$(PHOTOS)"
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.folder

bench-edits: photos $(VENV)/developing  ## its tables of edited files
	$(BIN)/python -m bench.edits "$(PHOTOS)"
	$(BIN)/python -m bench.placing "$(PHOTOS)"

bench-hdr: $(VENV)/developing  ## its HDR tables, on the photos in ORIGINALS
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m bench.hdr "$(ORIGINALS)"

photos:
	@test -d "$(PHOTOS)" || { echo "name a folder of wide-gamut photos: make $(MAKECMDGOALS) PHOTOS=folder" >&2; exit 2; }

clean:
	rm -rf $(VENV) build demo dist src/*.egg-info src/gamutcli/native/*.so

$(VENV)/installed: $(BUILDING)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".[plot]"
	touch $@

$(VENV)/developing: $(BUILDING)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".[dev]"
	touch $@ $(VENV)/installed

$(TOOLS)/installed: tools/requirements.txt
	$(PYTHON) -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet --no-compile --requirement $<
	touch $@

# Also when dist/ was emptied.
build/wheels-checked: $(TOOLS)/installed $(PACKAGED) $(if $(word 6,$(wildcard dist/gamutcli-*)),,always)
	$(TOOLS)/bin/python -m tools.wheels
	$(TOOLS)/bin/python -m tools.check_wheels
	touch $@

.PHONY: always
