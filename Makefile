PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench validate constraints

demo: .venv/installed
	$(BIN)/sdfmon demo

test: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

validate: .venv/installed
	$(BIN)/python -m benchmarks.validation "$(DATA)"

constraints:
	uv pip compile --quiet --universal --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
