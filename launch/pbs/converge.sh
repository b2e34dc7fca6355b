#!/bin/bash
#PBS -N parbic-converge
#PBS -l select=2:ncpus=16:mpiprocs=16:mem=64gb
#PBS -l walltime=04:00:00
#PBS -j oe
# Study convergence in the number of elements. Submitted again with the same PARBIC_OUT, it skips finished sizes.
#     qsub -v PARBIC_ENV=$HOME/parbic-env,PARBIC_CASE=cell.toml launch/pbs/converge.sh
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

# The sizes may be joined by + as well as by commas, at which `qsub -v` would split them.
elements=${PARBIC_ELEMENTS:-${ELEMENTS:-100,200,400,800,1600,3200,6400,12800}}
set -x
$launcher parbic converge "${PARBIC_CASE:-${CASE:-examples/discs.toml}}" \
    --omega "${PARBIC_OMEGA:-${OMEGA:-10}}" --near "${PARBIC_NEAR:-${NEAR:-2.1+0.586i}}" \
    --elements "${elements//+/,}" --linear-solver "${PARBIC_LINEAR_SOLVER:-${LINEAR_SOLVER:-auto}}" \
    --out "${PARBIC_OUT:-${OUT:-converge.h5}}" ${PARBIC_OPTIONS-${OPTIONS:-}}
