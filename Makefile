PYTHON ?= python3
BIN := .venv/bin
BENCH := $(BIN)/python -m bench
INSTALLED := .venv/.installed

.PHONY: install run figures test check reference lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("star-ris-bench needs Python 3.11 to 3.13. Name one, as in: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

run: install
	$(BENCH) +sweep=power
	$(BENCH) figures results/power

figures: install
	$(BENCH) figures results

test: install
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Resumes where it was stopped. Leave the machine otherwise idle: the tables hold timings.
reference: install
	PATH="$(CURDIR)/$(BIN):$$PATH" sh benchmarks/reference.sh

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.lock
