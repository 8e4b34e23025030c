PYTHON ?= python3
BOARD ?= pt6007v-7s
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --constraint requirements.lock
PYTEST := $(BIN)/pytest -q -n auto --dist worksteal
RUNTIMES := tools/packwarden_tools/sim/runtimes

.PHONY: help run test test-long test-designs test-verdicts test-circuit test-runtimes test-browser prove prove-long check build flash runtime emulators bench docs lock clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: .venv/.run ## Play a vacuum cleaner's bad day, and write build/bad-day.html
	@$(BIN)/packwarden simulate bad-day --board $(BOARD) --report build/bad-day.html

test: .venv/.dev ## Run the tests that need only Python; DATA=folder adds the measured logs
	$(PYTEST) --ignore host_tests/target --ignore host_tests/circuit --ignore host_tests/browser -m "not slow and not longest" $(if $(DATA),--data="$(DATA)")

test-long: .venv/.dev emulators ## Run the slow ones: every corner, a power cut at every write, 1,000 sound packs; DATA=folder too
	$(PYTEST) --ignore host_tests/target --ignore host_tests/browser -m slow $(if $(DATA),--data="$(DATA)")

test-designs: .venv/.dev ## Verify each variant of a board, and the boards that design writes for 50 random wishes
	$(BIN)/pytest -q host_tests/tools/test_verify.py host_tests/circuit -m longest

test-verdicts: .venv/.dev ## Hold health to 200 simulated packs with planted histories
	$(BIN)/pytest -q -s host_tests/system/test_planted_histories.py -m longest

test-circuit: .venv/.dev $(if $(shell command -v ngspice),,build/ngspice) ## Simulate the circuits in ngspice and, if it is installed, open them in KiCad
	PATH="$$PATH:$(CURDIR)/build/ngspice/bin" $(PYTEST) host_tests/circuit -m "not longest"

test-runtimes: .venv/.dev emulators $(if $(MICROPYTHON),,build/micropython) ## Test on MicroPython and, after make runtime, on the emulated RP2040
	$(PYTEST) host_tests/target

test-browser: .venv/.dev emulators $(if $(MICROPYTHON),,build/micropython) ## Test the service page in Chromium; CHROMIUM=path if it is not on the PATH
	$(PYTEST) host_tests/browser

prove: .venv/.dev ## Search, live, mutate and break parts, for docs/reference/safety-case.md; WRITE=1 writes that page; QUICK=1 does less
	@PYTHONPATH=tools $(BIN)/python -m prove $(if $(WRITE),--write) $(if $(QUICK),--quick)

prove-long: .venv/.dev ## Three weeks on a dock for each board, and 500 awake hours of random lives; HOURS=number, SEED=number
	@PYTHONPATH=tools $(BIN)/python -m prove --hours $(or $(HOURS),500) $(if $(SEED),--seed $(SEED))

check: .venv/.dev .venv/typings ## Lint everything, check the layers, and type-check the tools and the firmware
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/mypy --strict examples/vacuum/vacuum.py

build: .venv/.run ## Compile the firmware into build/BOARD; BOARD=name or path
	@$(BIN)/packwarden build $(BOARD)

flash: .venv/.run ## Put the firmware on a Pico that runs MicroPython; BOARD=name or path, PORT=port
	@test "$(origin BOARD)" != file || { echo "Say which board this is: make flash BOARD=name-or-path"; exit 2; }
	@$(BIN)/packwarden deploy "$(BOARD)" $(if $(PORT),--port "$(PORT)")

runtime: .venv/.run ## Download the stock MicroPython image, or take UF2=file, and check its hash
	@$(BIN)/packwarden runtime $(if $(UF2),"$(UF2)")

emulators: $(RUNTIMES)/node_modules ## Install the two emulators; needs Node 20

bench: .venv/.run ## Measure speed, latency and memory against their bars
	@$(BIN)/python tools/bench/main.py

docs: .venv/.run ## Write the generated pages of docs/reference from the code
	@PYTHONPATH=tools $(BIN)/python -m docs

lock: ## Lock the dependencies anew; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev --group build --group stubs pyproject.toml --output-file requirements.lock

clean: ## Remove all that make has made
	rm -rf .venv build $(RUNTIMES)/node_modules .mypy_cache .pytest_cache .ruff_cache

.venv/.run: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	@echo "Setting up .venv"
	@$(PYTHON) -m venv .venv
	@$(PIP) hatchling editables setuptools
	@$(PIP) --no-build-isolation --editable .
	@touch $@

.venv/.dev: .venv/.run
	@echo "Installing the test tools"
	@$(PIP) --no-build-isolation --editable '.[dev]'
	@touch $@

# Apart from the rest: these stubs stand in for the standard library's.
.venv/typings: .venv/.run
	@rm -rf $@
	@$(PIP) --target $@ micropython-rp2-stubs

$(RUNTIMES)/node_modules: $(RUNTIMES)/package-lock.json
	@command -v npm >/dev/null || { echo "Node is missing: install version 20 or later, from nodejs.org"; exit 2; }
	npm ci --no-audit --no-fund --prefix $(RUNTIMES)

build/micropython:
	@command -v micromamba >/dev/null || { echo "MicroPython's Unix port is missing: install micromamba, which fetches it, or give MICROPYTHON=path"; exit 2; }
	micromamba create --yes --quiet --prefix ./$@ --channel conda-forge micropython=1.29

build/ngspice:
	@command -v micromamba >/dev/null || { echo "ngspice is missing: install it, or micromamba, which fetches it"; exit 2; }
	micromamba create --yes --quiet --prefix ./$@ --channel conda-forge ngspice=41
