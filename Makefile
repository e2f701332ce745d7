# Every target sets up what it needs, so each works alone in a fresh clone.
JOB ?= jobs/quickstart.toml
BIN := .venv/bin
SETUP := pyproject.toml scripts/setup.sh

.PHONY: setup run test test-long lint docs benchmark regression test-slurm test-install test-hosts
.PHONY: openfast reference

setup: .venv/ready

run: .venv/ready
	$(BIN)/crestline run "$(JOB)" --ranks 0 $(if $(OUT),--out "$(OUT)")

test: .venv/ready-to-test
	$(BIN)/pytest -q -n 2

test-long: .venv/ready-to-test openfast
	$(BIN)/pytest -q -m long -n 2 --dist worksteal

reference: .venv/ready
	$(BIN)/python scripts/manual/reference.py

docs: .venv/ready-to-test
	NO_MKDOCS_2_WARNING=1 PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build
	@echo "The manual is build/manual/index.html"

lint: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/ready-to-test
	$(BIN)/python benchmarks/all.py

regression: .venv/ready-to-test openfast
	scripts/regression.sh

test-slurm: .venv/ready-to-test openfast
	scripts/with-slurm.sh $(BIN)/pytest -q -m slurm

test-hosts: .venv/ready-to-test
	scripts/test-two-hosts.sh

test-install:
	scripts/test-install.sh

# Without OpenFAST the tests that need it are skipped, which CI must not allow.
openfast:
	scripts/install-openfast.sh || [ -z "$$CI" ]

.venv/ready: $(SETUP)
	scripts/setup.sh
	@touch $@

.venv/ready-to-test: $(SETUP)
	scripts/setup.sh test,lint,regression,peers,docs
	@bash -c '. scripts/debian.sh; debian_install chromium python3-h5py-mpi' || \
		echo "Tests that need Chromium or parallel HDF5 are skipped where those are missing."
	@touch .venv/ready $@
