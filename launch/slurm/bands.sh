#!/bin/bash
#SBATCH --job-name=parbic-bands
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem=64G
#SBATCH --time=01:00:00
# Sweep the frequency for a band diagram. Submitted again with the same OUT, it resumes.
#     ENVIRONMENT=$HOME/parbic-env CASE=cell.toml sbatch launch/slurm/bands.sh
set -euo pipefail

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
launcher=${LAUNCHER:-srun --kill-on-bad-exit --cpus-per-task=$OMP_NUM_THREADS}

$launcher parbic bands "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-0.5:10.5:1000}" --out "${OUT:-bands.h5}" --resume ${OPTIONS:-}
