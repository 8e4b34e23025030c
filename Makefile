PYTHON ?= python3
BOARD ?= pt6007v-7s
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --constraint requirements.lock

.PHONY: help run test check build bench docs lock clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-6s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: .venv/.run ## Play a vacuum cleaner's bad day, and write build/bad-day.html
	@$(BIN)/packwarden simulate bad-day --board $(BOARD) --report build/bad-day.html

test: .venv/.dev $(if $(UF2),host_tests/rp2040/node_modules) ## Run the tests; UF2=image adds the emulated RP2040, DATA=folder the measured logs
	$(if $(UF2),PACKWARDEN_UF2="$(UF2)") $(BIN)/pytest -q -n auto --dist worksteal $(if $(DATA),--data="$(DATA)")

check: .venv/.dev .venv/typings ## Lint everything, and type-check the tools and the firmware
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini

build: .venv/.run ## Compile the firmware into build/BOARD; BOARD=name or path
	@$(BIN)/packwarden build $(BOARD)

bench: .venv/.run ## Measure the simulator's speed
	@$(BIN)/python tools/benchmark.py

docs: .venv/.run ## Write docs/faults.md from the firmware's fault table
	$(BIN)/python tools/fault_docs.py > docs/faults.md

lock: ## Lock the dependencies anew; needs uv
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev --group build --group stubs pyproject.toml --output-file requirements.lock

clean: ## Remove all that make has made
	rm -rf .venv build host_tests/rp2040/node_modules .mypy_cache .pytest_cache .ruff_cache

.venv/.run: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 ...")'
	@echo "Setting up .venv"
	@$(PYTHON) -m venv .venv
	@$(PIP) hatchling editables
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

host_tests/rp2040/node_modules: host_tests/rp2040/package-lock.json
	@command -v npm >/dev/null || { echo "The emulated RP2040 needs Node 20 or later: install it, or leave out UF2="; exit 2; }
	cd host_tests/rp2040 && npm ci --no-audit --no-fund
