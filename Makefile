PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli flows tasks reports readers warehouse schemas risk synthetic

.PHONY: install demo test kills lint docs bench clean

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

# The tests also open the warehouse with the oldest client that it supports.
.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev,dask,postgres]"
	$(BIN)/pip install --quiet --upgrade --no-warn-conflicts --target .venv/duckdb-1.2 duckdb==1.2.2
	touch $@

demo: install
	$(BIN)/loanwatch demo --workspace demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

kills: .venv/installed-dev
	cd tests && ../$(BIN)/python -m support.kills 100

# mypy and import-linter need the folders under their installed name, so they get a tree of links.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/tree/loanwatch
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder .venv/tree/loanwatch/$$folder; done
	cd .venv/tree && ../bin/mypy --config-file ../../pyproject.toml $(FOLDERS:%=-p loanwatch.%)
	cd .venv/tree && ../bin/lint-imports ../../pyproject.toml

docs: install
	$(BIN)/python docs/generate.py

bench: .venv/installed-dev
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv build demo *.egg-info
