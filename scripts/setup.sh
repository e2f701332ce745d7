#!/usr/bin/env bash
# Builds .venv on the best MPI and PETSc that this machine has or can get.
#   setup.sh [EXTRAS]      EXTRAS are more of pyproject.toml's, such as test,lint
#   PYTHON=...             the interpreter to try first
#   CRESTLINE_MPI=wheel    take the MPICH wheel, whatever else there is
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/debian.sh
extras=${1:-}

# Debian's petsc4py lies outside Python's path, in a folder for each kind of scalar.
petsc_folders() {
    ls -d ${PETSC_DIR:+"$PETSC_DIR/${PETSC_ARCH:-}/lib" "$PETSC_DIR/lib/python3/dist-packages"} \
        /usr/lib/petscdir/*/*-real/lib/python3/dist-packages 2>/dev/null || true
}

# Sets `python` to the first recent interpreter that can import $1, and `folder` to what it needed.
find_python() {
    for python in ${PYTHON:-python3 /usr/bin/python3 python3.13 python3.12 python3.11}; do
        while IFS= read -r folder; do
            "$python" -c "import sys; assert sys.version_info >= (3, 11)
sys.path += filter(None, sys.argv[1:]); import $1" "$folder" >/dev/null 2>&1 && return
        done < <(echo; petsc_folders)
    done
    return 1
}

has_petsc() { command -v mpiexec >/dev/null && find_python "mpi4py.MPI, petsc4py.PETSc"; }

mpi=system
options=()
pins=()
if [ "${CRESTLINE_MPI:-}" != wheel ] && { has_petsc ||
    { debian_install openmpi-bin python3-mpi4py python3-petsc4py python3-venv && has_petsc; }; }; then
    echo "Using the MPI and PETSc of $(command -v "$python")."
    options=(--system-site-packages)
    # That petsc4py was compiled against this NumPy.
    pins=("$("$python" -c 'import numpy; print("numpy<2" if numpy.__version__ < "2" else "numpy")')")
elif ! find_python venv; then
    echo "Crestline needs Python 3.11 or later. Install it, or name one: make PYTHON=..." >&2
    exit 2
elif [ "${CRESTLINE_MPI:-}" != wheel ] && command -v mpiexec >/dev/null; then
    echo "Using the MPI of $(command -v mpiexec). There is no PETSc, so SciPy's GMRES stands in."
else
    echo "Using the MPICH wheel, and SciPy's GMRES in the place of PETSc."
    mpi=wheel
    extras=mpich${extras:+,$extras}
fi

# An environment that was built on something else is started afresh.
basis="$(command -v "$python") $folder ${options[*]} $mpi"
if [ "$(cat .venv/basis 2>/dev/null)" != "$basis" ]; then
    rm -rf .venv
    "$python" -c "import ensurepip" 2>/dev/null || debian_install python3-venv || true
    if ! "$python" -m venv "${options[@]}" .venv >/dev/null 2>&1; then
        # Debian's Python comes without pip's installer; any other pip can fill the gap.
        "$python" -m venv --without-pip "${options[@]}" .venv
        python3 -m pip --python .venv/bin/python install --quiet pip || {
            echo "Python's venv module has no pip. Install python3-venv, or name another PYTHON." >&2
            exit 2
        }
    fi
    echo "$folder" >"$(.venv/bin/python -c 'import site; print(site.getsitepackages()[0])')/petsc.pth"
    echo "$basis" >.venv/basis
fi

echo "Installing Crestline and its Python packages into .venv."
.venv/bin/python -m pip install --quiet --editable ".[maps${extras:+,$extras}]" "${pins[@]}"
echo "Compiling the solver's loops."
.venv/bin/python -m crestline.nonlinear.warm_up
.venv/bin/python -m crestline.cases.warm_up
.venv/bin/crestline doctor
