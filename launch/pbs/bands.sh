#!/bin/bash
#PBS -N parbic-bands
#PBS -l select=1:ncpus=32:mpiprocs=32:mem=64gb
#PBS -l walltime=01:00:00
#PBS -j oe
# Sweep the frequency for a band diagram. Submitted again with the same OUT, it resumes.
#     qsub -v ENVIRONMENT=$HOME/parbic-env,CASE=cell.toml launch/pbs/bands.sh
set -euo pipefail
cd "${PBS_O_WORKDIR:-.}"

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=1
launcher=${LAUNCHER:-mpirun}

$launcher parbic bands "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-0.5:10.5:1000}" --out "${OUT:-bands.h5}" --resume ${OPTIONS:-}
