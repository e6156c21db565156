PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes. Without cached bytecode, each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint platforms bench validate constraints

demo: .venv/installed
	$(BIN)/sdfmon demo

test: .venv/installed
	$(BIN)/python -m pytest -n 3

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

platforms: .venv/installed
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	for platform in x86_64-pc-windows-msvc aarch64-apple-darwin; do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --only-binary :all: --python-platform $$platform \
			--extra wrds --extra sftp --extra s3 --extra postgres --extra cluster \
			--constraint constraints.txt pyproject.toml >/dev/null || exit 1; \
	done

bench: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

validate: .venv/installed
	$(BIN)/python -m benchmarks.validation "$(DATA)"
	$(BIN)/python -m benchmarks.slips "$(DATA)"
	$(BIN)/python -m benchmarks.taiwan "$(DATA)"

constraints:
	uv pip compile --quiet --universal --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
