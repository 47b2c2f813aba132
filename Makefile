# `make run` and `make test` need only Python 3.11 or later; they set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin
# These start a browser or many processes, or follow whole guides, so they run only with `make test ALL=1`.
SLOW := tests/report/test_page.py tests/report/test_charts.py tests/report/test_zone_map.py tests/report/test_paper.py \
	tests/study/test_cluster.py tests/study/test_resume.py tests/study/test_days.py \
	tests/kernels/test_compiler.py tests/release/test_manual.py tests/thesis/test_whole_runs.py

.PHONY: run test lint docs clean

run: .venv/product
	$(BIN)/crowdship-sim run scenarios/city.toml

# Dependencies are compiled when first imported. If that may not be saved, each process of the tests repeats it.
test: .venv/tests
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist loadfile $(if $(ALL),,$(addprefix --ignore=,$(SLOW)))

lint: .venv/tests
	$(BIN)/pip install --quiet -c constraints.txt -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/product
	$(BIN)/pip install --quiet -c constraints.txt -e ".[docs]"
	$(BIN)/mkdocs build

clean:
	rm -rf .venv site

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/tests: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -e ".[test,roads,parquet,cluster,peers,gym,zones,paper]"
	touch $@ .venv/product
