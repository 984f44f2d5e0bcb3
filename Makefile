# Every target sets up what it needs. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run serve test test-slow lint stubs docs reference benchmark clean

run: $(VENV)/installed  ## Solve a CEC2014 function with HDEMR, through the real service.
	$(BIN)/optide run cec2014/f9 --dimension 10 --algorithm hdemr --max-evaluations 100000 --seed 1

serve: $(VENV)/installed  ## Run the service, with its dashboard, until Ctrl-C.
	$(BIN)/optide serve

test: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses 4 --dist loadfile

test-slow: $(VENV)/installed-test  ## Faults, a browser, the manual's examples, fresh installs, the last release.
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow --timeout 1200

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/stubs.py --check
	$(BIN)/buf lint
	$(BIN)/buf breaking --exclude-imports --against proto/released.binpb
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec compose.yaml

stubs: | $(BIN)/python  ## Regenerate client/optide/v1 from the protos.
	$(BIN)/python tools/stubs.py

docs: $(VENV)/installed-docs  ## Build the manual in build/site. A stale page or a broken link fails.
	$(BIN)/python -m tools.reference --check
	$(BIN)/mkdocs build --strict

reference: $(VENV)/installed  ## Regenerate docs/reference from the docstrings, protos and flags.
	$(BIN)/python -m tools.reference

benchmark: $(VENV)/installed-benchmark  ## Measure Optide beside its peers.
	$(BIN)/python -m benchmarks.engine_speed
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.answers

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Optide needs Python 3.11 or later; name one, as in `make run PYTHON=python3.12`.")'
	$(PYTHON) -m venv $(VENV)

INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ $(VENV)/installed
