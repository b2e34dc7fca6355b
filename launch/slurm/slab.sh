#!/bin/bash
#SBATCH --job-name=parbic-slab
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem=64G
#SBATCH --time=04:00:00
# Find one mode of a slab by finite elements, whose matrix all ranks share. It needs PETSc with MUMPS, and NGSolve.
#     PARBIC_ENV=$HOME/parbic-env PARBIC_CASE=slab.toml PARBIC_BETA=0.3,0 PARBIC_NEAR=554nm sbatch launch/slurm/slab.sh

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
$launcher parbic modes "${PARBIC_CASE:-${CASE:-examples/membrane.toml}}" \
    --beta "${PARBIC_BETA:-${BETA:-0,0}}" --near "${PARBIC_NEAR:-${NEAR:-554nm}}" \
    --method fem --linear-solver petsc --tolerance "${PARBIC_TOLERANCE:-${TOLERANCE:-1e-4}}" \
    --out "${PARBIC_OUT:-${OUT:-slab.h5}}" ${PARBIC_OPTIONS-${OPTIONS:-}}
