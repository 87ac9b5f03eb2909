PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel-check bench

demo: .venv/product
	$(BIN)/capital-engine demo demo

# Many tests start the program, which is quicker once compiled. A file stays on one worker, which builds its fixtures once.
# Files go in their own order, or those with few but long tests would come last and leave the other workers idle.
test: .venv/tools
	$(BIN)/python -m compileall -q capital_engine migrations
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/tools
	bash .ci/check-wheel

bench: .venv/tools
	$(BIN)/python -m benchmarks $(ARGS)

# Each of these is an empty file that says what is installed.
.venv/product: pyproject.toml constraints.txt
	@echo "Installing into .venv, which takes a minute or two."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

.venv/tools: .venv/product
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev,postgresql,cluster,web]'
	touch $@
