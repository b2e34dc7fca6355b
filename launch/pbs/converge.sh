#!/bin/bash
#PBS -N parbic-converge
#PBS -l select=2:ncpus=16:mpiprocs=16:mem=64gb
#PBS -l walltime=04:00:00
#PBS -j oe
# Study convergence in the number of elements. Submitted again with the same OUT, it skips finished sizes.
#     qsub -v ENVIRONMENT=$HOME/parbic-env,CASE=cell.toml launch/pbs/converge.sh
set -euo pipefail
cd "${PBS_O_WORKDIR:-.}"

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=1
launcher=${LAUNCHER:-mpirun}

$launcher parbic converge "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-10}" --near "${NEAR:-2.1+0.586i}" \
    --elements "${ELEMENTS:-100,200,400,800,1600,3200,6400,12800}" \
    --linear-solver "${LINEAR_SOLVER:-petsc}" --out "${OUT:-converge.h5}" ${OPTIONS:-}
