#!/bin/bash
#SBATCH --job-name=parbic-targets
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
# Design for each row of a table. Submitted again with the same PARBIC_OUT, it goes on. Give one task to each row.
#     PARBIC_ENV=$HOME/parbic-env PARBIC_CASE=wafer.toml PARBIC_TARGETS=targets.csv sbatch launch/slurm/targets.sh

# Load the site's MPI module here, as in: module load openmpi || exit

# These come after the modules, whose shell code may read unset variables and run commands that fail.
set -euo pipefail

# Each variable may also go without its prefix. So may PARBIC_ENV, as ENVIRONMENT, unless the scheduler overwrites that.
[[ -n ${ENVIRONMENT:-} && -x $ENVIRONMENT/bin/parbic ]] && : "${PARBIC_ENV:=$ENVIRONMENT}"
if [[ -n ${PARBIC_ENV:-} ]]; then
    [[ -x $PARBIC_ENV/bin/parbic ]] || { echo "Error: PARBIC_ENV=$PARBIC_ENV has no bin/parbic." >&2; exit 2; }
    PATH=$PARBIC_ENV/bin:$PATH
fi
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
launcher=${PARBIC_LAUNCHER:-${LAUNCHER:-srun --kill-on-bad-exit --cpus-per-task=$OMP_NUM_THREADS}}

# srun needs --mpi=pmix for Open MPI and --mpi=pmi2 for MPICH. Your SLURM_MPI_TYPE, or the site's default, wins.
if [[ -z ${SLURM_MPI_TYPE:-} && ! $(scontrol show config 2>&1) =~ MpiDefault\ *=\ (pmi|cray) ]]; then
    case $(mpirun --version 2>&1) in
        *"Open MPI"* | *OpenRTE*) export SLURM_MPI_TYPE=pmix ;;
        *HYDRA*) export SLURM_MPI_TYPE=pmi2 ;;
    esac
fi

set -x
$launcher parbic design "${PARBIC_CASE:-${CASE:-examples/discs.toml}}" \
    --targets "${PARBIC_TARGETS:-${TARGETS:-examples/targets.csv}}" \
    --out "${PARBIC_OUT:-${OUT:-designs}}" ${PARBIC_OPTIONS-${OPTIONS:-}}
