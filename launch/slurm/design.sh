#!/bin/bash
#SBATCH --job-name=parbic-design
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=1
#SBATCH --mem=16G
#SBATCH --time=01:00:00
# Design a BIC. Submitted again with the same OUT, it resumes.
#     ENVIRONMENT=$HOME/parbic-env CASE=cell.toml sbatch launch/slurm/design.sh
set -euo pipefail

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
launcher=${LAUNCHER:-srun --kill-on-bad-exit --cpus-per-task=$OMP_NUM_THREADS}

out=${OUT:-bic10}
resume=
[[ -d $out ]] && resume=--resume
$launcher parbic design "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-10}" --near "${NEAR:-2.1+0.586i}" --out "$out" $resume ${OPTIONS:-}
