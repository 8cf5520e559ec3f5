VENV ?= .venv
BIN = $(VENV)/bin
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)

.PHONY: demo install test lint package-test differential fuzz coq

demo: install
	$(BIN)/dftcheck prove examples/hcas.dft examples/hcas.reduced.dft -t 100000

install: $(VENV)/.installed

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

package-test: $(VENV)/.dev
	sh .ci/package-test $(BIN)/python

# These two take 10 to 30 minutes each.
differential: $(VENV)/.dev
	$(BIN)/pip install -q stormpy
	$(BIN)/python -m benchmarks.differential
	$(BIN)/python -m benchmarks.planted_bugs

fuzz: $(VENV)/.dev
	$(BIN)/pip install -q atheris
	$(BIN)/python -m tests.fuzz.readers build/fuzz
	$(BIN)/python -m tests.certificate.fuzz build/fuzz-certificates

# This needs coqc: apt-get install coq.
coq: $(VENV)/.installed
	$(BIN)/python -m benchmarks.coq

$(BIN)/pip:
	$(or $(PYTHON),$(error dftcheck needs Python 3.11 or later)) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	@touch $@ $(VENV)/.installed
