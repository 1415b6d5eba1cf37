PYTHON ?= python3
BIN := .venv/bin
BENCH := .venv-bench/bin

.PHONY: demo test test-pretrained test-oldest docs notebooks bench clean

# Forecast the airline series, print the summary and leave a report with its plots.
demo: .venv/.plain
	mkdir -p output
	$(BIN)/forecastkit forecast forecastkit/datasets/air_passengers.csv --horizon 12 \
		--report output/report.html

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto

# With real models, which are downloaded once: about 700 MB.
test-pretrained: .venv/.pretrained
	$(BIN)/pytest tests/pretrained -rs

# The tests at the lowest version that pyproject.toml allows of each dependency. That matplotlib
# uses names that later versions of Pillow and pyparsing warn of.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n 's/^    "\([a-z0-9-]*\).*>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-oldest/pins.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/pins.txt --editable ".[dev]" \
		"pillow<11.3" "pyparsing<3.3"
	.venv-oldest/bin/pytest -n auto

# Build the site, into build/site/.
docs: .venv/.docs
	$(BIN)/sphinx-build --fail-on-warning --quiet --conf-dir docs/site . build/site

# Run the notebooks again, and keep their new output.
notebooks: .venv/.dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

# PARTS picks benchmarks; M4, PANELS and SERIES are the paths of data. See docs/benchmarks.md.
bench: .venv-bench/.ready
	$(BENCH)/python -m benchmarks $(PARTS) $(if $(M4),--m4 $(M4)) $(if $(PANELS),--panels $(PANELS)) \
		$(if $(SERIES),--series $(SERIES))

clean:
	rm -rf .venv .venv-bench .venv-oldest build output

.venv/.plain: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

.venv/.pretrained: .venv/.dev
	$(BIN)/pip install --quiet --editable ".[pretrained]"
	touch $@

.venv/.docs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[docs]"
	touch $@

.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	$(BENCH)/pip install --quiet --editable ".[dev,bench]"
	touch $@
