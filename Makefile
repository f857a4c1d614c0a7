PYTHON ?= python3
BIN := .venv/bin
OUT := demo-output
QUICK := tests/solvers tests/service/tables tests/workers/test_replay.py tests/trendsmith/test_local.py
# Python compiles a module when it is first imported, and most of those installed never are.
INSTALL := $(BIN)/pip install --quiet --no-compile --disable-pip-version-check --constraint constraints.txt

# Tests start dozens of Python processes, which should not each compile the sources.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint openapi clean

demo: .venv/.product
	$(BIN)/trendsmith fit surveillance examples/variants.csv --time week_start --via-server --out $(OUT)

# The tests that need no server.
quick: .venv/.test
	$(BIN)/python -m workers.warmup
	$(BIN)/pytest --quiet --numprocesses 2 $(QUICK)

test: .venv/.test .venv/generator
	$(BIN)/python -m workers.warmup
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: .venv/.product
	$(BIN)/python -m service.openapi

clean:
	rm -rf .venv $(OUT)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

# A test generates a client. The generator needs other versions than ours, and so its own folder.
.venv/generator: | $(BIN)/pip
	$(PYTHON) -m venv --without-pip $@.new
	$(BIN)/pip --python $@.new/bin/python install --quiet --no-compile openapi-python-client==0.29.1
	mv $@.new $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/.product
