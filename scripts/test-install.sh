#!/usr/bin/env bash
# Installs Crestline as a laptop would, outside the checkout: from a wheel and from a git URL, with
# the MPICH wheel and no PETSc. Both are made from the last commit.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH PETSC_DIR
fail() { echo "FAILED: $1" >&2; exit 1; }

expect_status() {
    local wanted=$1 status=0
    shift
    "$@" || status=$?
    [ $status = "$wanted" ] || fail "$* ended with $status, not $wanted"
}

check_quickstart() {
    "$1/bin/crestline" doctor
    "$1/bin/crestline" run quickstart --ranks 2 --out "$1-out"
    "$1/bin/python" - "$1-out" "$checkout/tests/reference/focused-groups.csv" <<'END'
import csv, json, sys
from pathlib import Path
import crestline, numpy
from crestline.parallel.launcher import mpi_version

out, table = map(Path, sys.argv[1:])
(row,) = json.loads((out / "summary.json").read_text())["cases"]
crests = {each["name"]: float(each["crest_m"]) for each in csv.DictReader(table.open())}
assert abs(row["crest_m"] / crests[row["name"]] - 1) < 0.015, row
assert (row["ranks"], row["linear_solver"]) == (2, "scipy"), row
assert "MPICH" in mpi_version() and int(numpy.__version__.split(".")[0]) >= 2
assert Path(crestline.__file__).is_relative_to(sys.prefix) and (out / "report.html").exists()
END
}

# Signals the command once it has a checkpoint, and expects "interrupted and resumable".
check_stop() {
    local signal=$1 tries=0
    shift
    rm -rf stopped
    "$@" endless.toml --out stopped --checkpoint-interval 0.2 &
    until compgen -G 'stopped/checkpoints/*/*.h5' >/dev/null; do
        ((++tries < 600)) || fail "$* wrote no checkpoint"
        sleep 0.2
    done
    kill -"$signal" $!
    expect_status 75 wait $!
    grep -q interrupted stopped/summary.json || fail "$* did not stop in good order"
}

git clone --quiet "$checkout" source
"${PYTHON:-python3}" -m venv from-wheel
from-wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
from-wheel/bin/pip install --quiet "$(echo dist/*.whl)[mpich]"
check_quickstart from-wheel
for job in source/jobs/*.toml; do
    from-wheel/bin/crestline run "$(basename "$job" .toml)" --dry-run >/dev/null
done

printf '%s\n' '[[sea]]' 'name = "endless"' 'spectrum = "jonswap"' 'hs = 10' 'tp = 14' \
    'waves = 1e11' >endless.toml
check_stop TERM from-wheel/bin/crestline run --ranks 2
check_stop USR1 from-wheel/bin/mpiexec -n 2 from-wheel/bin/crestline run
# Each MPI under the other's launcher, where Open MPI is here too.
if command -v mpiexec.openmpi >/dev/null; then
    expect_status 2 mpiexec.openmpi --quiet --allow-run-as-root --oversubscribe -n 2 \
        from-wheel/bin/crestline run quickstart --out mismatched
fi
if [ -x "$checkout/.venv/bin/crestline" ] && ! [ -e "$checkout/.venv/bin/mpiexec" ] &&
    "$checkout/.venv/bin/crestline" doctor | grep '^MPI  *Open MPI'; then
    expect_status 2 from-wheel/bin/mpiexec -n 2 \
        "$checkout/.venv/bin/crestline" run quickstart --out mismatched
fi

"${PYTHON:-python3}" -m venv from-git
from-git/bin/pip install --quiet "crestline[mpich] @ git+file://localhost$work/source"
check_quickstart from-git
echo "Both installs work."
