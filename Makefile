# make demo            run demo_cohesive on up to 8 cores; also CASE=..., RANKS=..., ARGS="--set ..."
# make test            run the tests; ARGS goes to pytest
# make verify          run the slow tests
# make test-slurm      run batch jobs on a private one-node SLURM; needs root
# make lint            check style and types
# make setup           only install; the others do that first when it is needed

BIN := .venv/bin
CASE := demo_cohesive
# nproc would report OMP_NUM_THREADS, were that set.
CORES = $(shell env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
RANKS = $(shell echo $$(( $(CORES) < 8 ? $(CORES) : 8 )))

# Open MPI refuses root, as in a container, and does not count hardware threads as cores.
OPEN_MPI := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
	OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

.PHONY: demo test test-slurm verify lint setup

demo: setup
	@echo '$(BIN)/mpirun -n $(RANKS) $(BIN)/python -m dgvof.run $(CASE)' $(ARGS)
	@$(OPEN_MPI) $(BIN)/mpirun -n $(RANKS) $(BIN)/python -m dgvof.run $(CASE) $(ARGS)

test: setup
	$(BIN)/python -m pytest $(ARGS)

test-slurm: setup
	$(OPEN_MPI) bash scripts/with-slurm.sh $(BIN)/python -m pytest tests/cli/on_slurm.py $(ARGS)

verify: setup
	$(BIN)/python -m pytest -m slow $(ARGS)

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy -p dgvof

setup:
	@bash scripts/setup.sh
