#!/bin/bash
#SBATCH --job-name=parbic-converge
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem=64G
#SBATCH --time=04:00:00
# Study convergence in the number of elements. Submitted again with the same OUT, it skips finished sizes.
#     ENVIRONMENT=$HOME/parbic-env CASE=cell.toml sbatch launch/slurm/converge.sh
set -euo pipefail

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
launcher=${LAUNCHER:-srun --kill-on-bad-exit --cpus-per-task=$OMP_NUM_THREADS}

$launcher parbic converge "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-10}" --near "${NEAR:-2.1+0.586i}" \
    --elements "${ELEMENTS:-100,200,400,800,1600,3200,6400,12800}" \
    --linear-solver "${LINEAR_SOLVER:-petsc}" --out "${OUT:-converge.h5}" ${OPTIONS:-}
