#!/bin/bash
#PBS -N parbic-bands
#PBS -l select=1:ncpus=32:mpiprocs=32:mem=64gb
#PBS -l walltime=01:00:00
#PBS -j oe
# Sweep the frequency for a band diagram. Submitted again with the same PARBIC_OUT, it resumes.
#     qsub -v PARBIC_ENV=$HOME/parbic-env,PARBIC_CASE=cell.toml launch/pbs/bands.sh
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

set -x
$launcher parbic bands "${PARBIC_CASE:-${CASE:-examples/discs.toml}}" \
    --omega "${PARBIC_OMEGA:-${OMEGA:-0.5:10.5:1000}}" \
    --out "${PARBIC_OUT:-${OUT:-bands.h5}}" --resume ${PARBIC_OPTIONS-${OPTIONS:-}}
