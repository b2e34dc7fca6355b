#!/bin/bash
#PBS -N parbic-design
#PBS -l select=1:ncpus=8:mpiprocs=8:mem=16gb
#PBS -l walltime=01:00:00
#PBS -j oe
# Design a BIC. Submitted again with the same OUT, it resumes.
#     qsub -v ENVIRONMENT=$HOME/parbic-env,CASE=cell.toml launch/pbs/design.sh
set -euo pipefail
cd "${PBS_O_WORKDIR:-.}"

# Load the site's MPI module here. ENVIRONMENT names the Python environment that holds parbic.
[[ -n ${ENVIRONMENT:-} ]] && PATH=$ENVIRONMENT/bin:$PATH
export OMP_NUM_THREADS=1
launcher=${LAUNCHER:-mpirun}

out=${OUT:-bic10}
resume=
[[ -d $out ]] && resume=--resume
$launcher parbic design "${CASE:-examples/discs.toml}" \
    --omega "${OMEGA:-10}" --near "${NEAR:-2.1+0.586i}" --out "$out" $resume ${OPTIONS:-}
