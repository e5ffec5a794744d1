PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest

.PHONY: install docs reference demo test test-fast test-lowest lint

demo: .venv/.product
	$(BIN)/streamdas demo

# For a monitor: its first start then waits for no compiler.
install: .venv/.product
	$(BIN)/streamdas compile

test: .venv/.tools
	$(BIN)/pytest -n 2

test-fast: .venv/.tools
	$(BIN)/pytest -n 2 -m "not slow"

# The quick tests on the oldest dependencies that pyproject.toml allows, with kernels of their own.
test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest -n 2 -m "not slow"

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. A broken link or a page outside the menu fails it.
docs: .venv/.tools
	$(BIN)/mkdocs build --strict

# The parts of docs/reference that come from the code.
reference: .venv/.tools
	$(BIN)/python -m manual.reference

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "streamdas needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.product

$(LOWEST)/.installed: pyproject.toml | .venv/.tools
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps \
		--output-file $(LOWEST)/pins.txt pyproject.toml
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/pins.txt --editable '.[dev]'
	touch $@
