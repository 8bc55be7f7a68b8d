# The versions that the tests have passed on, and that requirements.lock has wheels for.
SUPPORTED := import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
CANDIDATES := python3 python3.14 python3.13 python3.12 python3.11
PYTHON ?= $(shell for python in $(CANDIDATES); do $$python -c '$(SUPPORTED)' 2> /dev/null && echo $$python && exit; done; \
	uv python find --system --no-project '>=3.11,<3.15' 2> /dev/null || { uv python install --quiet 3.13 && uv python find --no-project 3.13; } 2> /dev/null)
BIN := .venv/bin
BENCH := $(BIN)/python -m bench
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup
INSTALLED := .venv/.installed

.PHONY: install extras run paper figures docs test test-matrix test-fast check reference lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	@$(or $(PYTHON),false) -c '$(SUPPORTED)' || { echo "star-ris-bench needs Python 3.11 to 3.14, with its venv module (apt install python3-venv). Install that or uv, or name one: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# The large optional packages, whose tests are skipped without them.
extras: install
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --requirement requirements-extras.txt

run: install
	$(BENCH) +sweep=power draw=true

# The paper's four figures, in results/paper/figures. Resumes where it was stopped.
paper: install
	$(BENCH) paper

figures: install
	$(BENCH) figures results

# The manual, in site/. A warning is an error.
docs: install
	$(BIN)/python docs/site/build.py

test: install
	$(PYTEST) -m "not matrix"

# The identities on every pair of features, of which `make test` tries a sample. PAIRS="-m matrix" leaves that out.
test-matrix: install
	$(PYTEST) tests/identities $(PAIRS)

# The numerics and the referee, without the tests of whole commands.
test-fast: install
	$(PYTEST) -m "not slow" tests/model tests/algorithms tests/bounds tests/channels

check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Resumes where it was stopped. Leave the machine otherwise idle: the tables hold timings.
reference: install
	PATH="$(CURDIR)/$(BIN):$$PATH" sh benchmarks/reference.sh

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra docs --extra manifold --extra slurm --extra dev --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.lock
