#!/bin/bash
#PBS -N parbic-design
#PBS -l select=1:ncpus=8:mpiprocs=8:mem=16gb
#PBS -l walltime=01:00:00
#PBS -j oe
# Design a BIC. Submitted again with the same PARBIC_OUT, it resumes.
#     qsub -v PARBIC_ENV=$HOME/parbic-env,PARBIC_CASE=cell.toml launch/pbs/design.sh
cd "${PBS_O_WORKDIR:-.}" || exit 2

# Load the site's MPI module here, as in: module load openmpi || exit

# These come after the modules, whose shell code may read unset variables and run commands that fail.
set -euo pipefail

# Each variable may also go without its prefix. So may PARBIC_ENV, as ENVIRONMENT, unless the scheduler overwrites that.
[[ -n ${ENVIRONMENT:-} && -x $ENVIRONMENT/bin/parbic ]] && : "${PARBIC_ENV:=$ENVIRONMENT}"
if [[ -n ${PARBIC_ENV:-} ]]; then
    [[ -x $PARBIC_ENV/bin/parbic ]] || { echo "Error: PARBIC_ENV=$PARBIC_ENV has no bin/parbic." >&2; exit 2; }
    PATH=$PARBIC_ENV/bin:$PATH
fi
export OMP_NUM_THREADS=1
launcher=${PARBIC_LAUNCHER:-${LAUNCHER:-mpirun}}

out=${PARBIC_OUT:-${OUT:-bic10}}
resume=
[[ -d $out ]] && resume=--resume
set -x
$launcher parbic design "${PARBIC_CASE:-${CASE:-examples/discs.toml}}" \
    --omega "${PARBIC_OMEGA:-${OMEGA:-10}}" --near "${PARBIC_NEAR:-${NEAR:-2.1+0.586i}}" \
    --out "$out" $resume ${PARBIC_OPTIONS-${OPTIONS:-}}
