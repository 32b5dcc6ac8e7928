#!/bin/bash
# Strong and weak scaling on 1, 2, 4, … ranks, up to the job's. From the top of a clone:
#
#     sbatch --ntasks=128 benchmarks/scaling.sbatch
#
# Rows go to scaling.csv, and their report to the job's log. The variables below can be exported.
#SBATCH --ntasks=16
#SBATCH --time=02:00:00
#SBATCH --exclusive
set -euo pipefail

: "${PYTHON:=.venv/bin/python}" "${SCALING:=benchmarks/scaling.py}"
: "${STRONG_CELLS:=[1200,400]}" "${WEAK_CELLS:=[300,100]}"
: "${LAUNCHER:=srun --mpi=pmi2}" # for MPICH; Open MPI takes srun --mpi=pmix

for ((ranks = 1; ranks <= SLURM_NTASKS; ranks *= 2)); do
    # As few nodes as hold these ranks.
    nodes=$(((ranks * SLURM_JOB_NUM_NODES + SLURM_NTASKS - 1) / SLURM_NTASKS))
    run=($LAUNCHER --nodes=$nodes --ntasks=$ranks "$PYTHON" "$SCALING")
    "${run[@]}" strong --set "mesh.cells=$STRONG_CELLS" "$@"
    "${run[@]}" weak --set "mesh.cells=$WEAK_CELLS" "$@"
done
$LAUNCHER --nodes=1 --ntasks=1 "$PYTHON" "$SCALING" report
