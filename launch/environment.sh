# Sourced by the scripts beside it, with $root set to the checkout. `prepare wheels|lowest|petsc EXTRAS` makes sure that
# the environment exists and is up to date, sets $python, and puts its mpirun on the path.

say() { printf 'parbic: %s\n' "$*" >&2; }
refuse() { say "$@"; exit 2; }

find_python() {
    local name
    for name in "$@"; do
        if "$name" -c 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$name" -c 'import sys; print(sys.executable)'
            return
        fi
    done
    return 1
}

set_up() {
    local base
    base=$(find_python ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11) ||
        refuse "Python 3.11 or later with its venv module is needed (on Debian: apt-get install python3-venv)."
    "$base" "$root/launch/set_up.py" "$@" >&2 </dev/null || exit 2
}

# NGSolve is large, and has no wheel for some machines, so it comes on first need and may fail to.
add_fem() {
    (prepare "$1" fem) || say "going on without NGSolve, so without the finite-element check"
}

prepare() {
    local kind=$1 extras=${2:-} stamp=
    environment=${PARBIC_ENVIRONMENTS:-$root}/.env-$kind
    # An environment is stale once the requirements change or the checkout moves. Builtins keep this check instant.
    local wanted=$root$'\n'$(<"$root/pyproject.toml")
    [[ -f $environment/ready-$extras ]] && stamp=$(<"$environment/ready-$extras")
    if [[ $stamp != "$wanted" || ! -x $environment/bin/python ]]; then
        set_up "$kind" "$environment" "$extras"
    fi
    python=$environment/bin/python
    PATH=$environment/bin:$PATH
    # Open MPI refuses root and more ranks than cores, pins small jobs to the same cores, and follows an error message
    # with a banner. A user's own settings win, and MPICH ignores these.
    export OMPI_ALLOW_RUN_AS_ROOT=${OMPI_ALLOW_RUN_AS_ROOT:-1}
    export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=${OMPI_ALLOW_RUN_AS_ROOT_CONFIRM:-1}
    export OMPI_MCA_rmaps_base_oversubscribe=${OMPI_MCA_rmaps_base_oversubscribe:-1}
    export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe}
    export OMPI_MCA_hwloc_base_binding_policy=${OMPI_MCA_hwloc_base_binding_policy:-none}
    export OMPI_MCA_orte_execute_quiet=${OMPI_MCA_orte_execute_quiet:-1}
}
