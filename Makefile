export PYTHON
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
DEMO = $(abspath build/demo)
# A home of its own keeps the engine out of ~/oqdata. CI=true keeps it off the network.
PRIVATE = env -u OQ_CONFIG_FILE -u OQ_DATABASE CI=true HOME="$(DEMO)" OQ_DATADIR="$(DEMO)/oqdata"

.PHONY: demo test test-quick lint docs test-cluster test-engines sweep benchmark ready

demo: $(VENV)/compiled
	@rm -rf "$(DEMO)" && mkdir -p "$(DEMO)/oqdata"
	@echo "Running examples/job_psv.ini with oq. Its log is in $(DEMO)/oq.log"
	@$(PRIVATE) "$(BIN)/oq" run examples/job_psv.ini >"$(DEMO)/oq.log" 2>&1 || \
		{ tail "$(DEMO)/oq.log"; exit 1; }
	@$(PRIVATE) "$(BIN)/trifunac" uhs "$(DEMO)/oqdata/calc_1.hdf5" --sites 0 --plot "$(DEMO)/uhs.png"
	@echo "The plot is in $(DEMO)/uhs.png"

test: ready
	"$(BIN)/pytest" -n 2 --dist worksteal -m "not edited_engine and not cluster"

test-quick: $(VENV)/installed
	"$(BIN)/pytest" -n 2 --dist worksteal -m "not engine" --ignore tests/engine

lint: $(VENV)/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

docs: ready
	CI=true "$(BIN)/sphinx-build" --quiet --fresh-env --fail-on-warning --conf-dir docs . build/docs
	@echo "The manual is in build/docs/index.html"

test-cluster: ready
	"$(BIN)/pytest" -m cluster tests/engine/test_cluster.py

test-engines:
	bash .ci/engines

sweep: ready
	"$(BIN)/python" tests/sweep.py

benchmark: ready
	"$(BIN)/python" benchmarks/run.py

ready: $(VENV)/installed $(VENV)/compiled

$(VENV)/compiled: $(VENV)/has-engine
	@[ -f "$@" ] || echo "The engine's first start compiles for about two minutes."
	@CI=true "$(BIN)/python" -c "import openquake.calculators.base"
	@touch "$@"

$(VENV)/installed: $(VENV)/has-engine
	"$(BIN)/pip" install --quiet --editable ".[engine,test,lint,docs]"
	@touch "$@"

# The hook and the version are copied at install time, so a change to them needs a new install.
$(VENV)/has-engine: pyproject.toml trifunac_gsim/_version.py $(wildcard hook/*.p*)
	@bash .ci/venv "$(VENV)"
	"$(BIN)/pip" install --quiet --editable ".[engine]"
	@touch "$@"
