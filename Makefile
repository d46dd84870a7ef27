PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The versions to install. With `LOCK=`, pip takes the newest that pyproject.toml allows.
LOCK ?= constraints.txt
# Older pips apply the first variable to a build's own packages too, and newer ones only the second.
LOCKED := PIP_CONSTRAINT=$(LOCK) PIP_BUILD_CONSTRAINT=$(LOCK)
NATIVE_SOURCES := $(shell find native -name '*.cpp' -o -name '*.hpp' -o -name '*.inc')
# A folder's date changes when a source leaves it.
BUILD_INPUTS := pyproject.toml $(LOCK) CMakeLists.txt $(NATIVE_SOURCES) $(shell find native -type d)
# Few of the packages' modules are ever used. So they are compiled on first use, and that must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test coverage tiny-benchmarks lint format hooks lock site sanitize dist clean set-up-base set-up-test

demo: set-up-base
	@$(BIN)/potsherd demo

test: set-up-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal $(if $(COVERAGE),--cov --cov-report=term --cov-report=html)

# Lines of Python that run in the tests' own processes. The kernel, and commands that a test starts, are not counted.
coverage:
	@$(MAKE) test COVERAGE=1

tiny-benchmarks: set-up-test $(VENV)/.packages-benchmarks
	.ci/benchmarks $(VENV)

lint: set-up-test $(VENV)/.packages-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(NATIVE_SOURCES)

format: $(VENV)/.packages-lint
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(NATIVE_SOURCES)

hooks: set-up-test $(VENV)/.packages-lint $(VENV)/.packages-hooks
	$(BIN)/pre-commit install

# Keeps each pin that still fits. LOCK_OPTIONS=--upgrade renews them all, and LOCK_OPTIONS="-P numpy" renews one.
lock: $(VENV)/.packages-lock
	$(BIN)/python .ci/requirements.py | $(BIN)/uv pip compile - --quiet --universal --python-version 3.11 \
	--no-annotate --custom-compile-command "make lock" --output-file constraints.txt $(LOCK_OPTIONS)

# The site reads the docstrings from the source, so it needs no kernel.
site: $(VENV)/.packages-docs
	$(BIN)/python -m mkdocs build
	@echo "Open build/site/index.html in a browser."

# An sdist, and a wheel built from it. On Linux, auditwheel checks the wheel and gives it a manylinux tag.
dist: $(VENV)/.packages-dist
	rm -rf dist build/unaudited
	POTSHERD_REQUIRE_KERNEL=1 $(LOCKED) $(BIN)/python -m build --outdir build/unaudited
ifeq ($(shell uname -s),Linux)
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --plat auto --wheel-dir dist build/unaudited/*.whl
	cp build/unaudited/*.tar.gz dist/
else
	cp -R build/unaudited dist
endif

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The packages are fetched while the kernel compiles.
set-up-base set-up-test: set-up-%:
	@$(MAKE) --silent --jobs=2 $(VENV)/.kernel $(VENV)/.packages-$*

# MAKEFLAGS would hold the compiler to those two jobs.
$(VENV)/.kernel: $(BUILD_INPUTS) | $(BIN)/python
	@echo "Installing into $(VENV). Compiling the kernel takes a minute or two."
	MAKEFLAGS= $(LOCKED) $(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

$(VENV)/.packages-%: pyproject.toml $(LOCK) | $(BIN)/python
	$(BIN)/python .ci/requirements.py $* > $(VENV)/$*.txt
	$(LOCKED) $(BIN)/pip install --quiet --no-compile --requirement $(VENV)/$*.txt
	@touch $@

# The kernel's tests under AddressSanitizer and UBSan. Needs g++. The frozen vectors are too slow there.
sanitize: set-up-test
	rm -rf build/sanitized
	CXX=g++ $(LOCKED) $(BIN)/pip install --quiet --no-deps --target build/sanitized -Ccmake.define.POTSHERD_SANITIZE=ON .
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
	PYTHONPATH="$(CURDIR)/build/sanitized:$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
	$(BIN)/python -S -m pytest -q -k "portable or pclmul or avx2 or gfni or neon or pmull" --deselect tests/codes/test_properties.py::test_frozen_vectors
