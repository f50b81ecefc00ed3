PYTHON ?= $(shell python3 .ci/python.py || echo python3)
BIN := .venv/bin
# Without compiled bytecode, every import takes three times as long.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraint constraints.txt

# A file's tests stay on one worker, since they share their cleared days. Bytecode is kept for the commands they start.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: run ui install quick test soak lint reference pins wheels

run: install
	$(BIN)/gridclear run

ui: install
	$(BIN)/gridclear ui

install: .venv/installed

quick: .venv/installed-dev
	$(PYTEST) -m "not slow"

test: .venv/installed-dev
	$(PYTEST)

# Hours of CPU, so it is not in CI. For less, or other dates: make soak SOAK="random=50 --seed 2"
soak: install
	$(BIN)/python -m benchmarks soak $(SOAK)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

reference: install
	$(BIN)/python -m pipelines.reference docs

pins: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --no-header --output-file constraints.txt

wheels: .venv/installed-dev
	$(BIN)/uv pip compile constraints.txt --quiet --no-deps --universal --python-version 3.11 --format pylock.toml \
		| $(BIN)/python .ci/wheels.py

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else \
		"Gridclear needs Python 3.11 to 3.14. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
