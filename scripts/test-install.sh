#!/usr/bin/env bash
# Installs Crestline as a laptop would, outside the checkout and with no PETSc: from a wheel, with
# MPICH and the newest libraries; and from a git URL, with Open MPI 5 and the oldest libraries that
# pyproject.toml allows. Both are made from the last commit. Each then runs the tests that depend on
# the MPI, which `make test` runs on the system's. The second also tests readers and pages.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH PETSC_DIR
fail() { echo "FAILED: $1" >&2; exit 1; }

expect_status() {
    local wanted=$1 status=0
    shift
    "$@" || status=$?
    [ $status = "$wanted" ] || fail "$* ended with $status, not $wanted"
}

# check_quickstart ENVIRONMENT MPI NUMPY, where the last two are how the versions begin.
check_quickstart() {
    "$1/bin/crestline" doctor
    "$1/bin/crestline" run quickstart --ranks 2 --out "$1-out"
    "$1/bin/python" - "$1-out" "$checkout/tests/reference/focused-groups.csv" "$2" "$3" <<'END'
import csv, json, sys
from pathlib import Path
import crestline, numpy
from crestline.parallel.launcher import mpi_version

out, table = map(Path, sys.argv[1:3])
(row,) = json.loads((out / "summary.json").read_text())["cases"]
crests = {each["name"]: float(each["crest_m"]) for each in csv.DictReader(table.open())}
assert abs(row["crest_m"] / crests[row["name"]] - 1) < 0.015, row
assert (row["ranks"], row["linear_solver"]) == (2, "scipy"), row
assert mpi_version().startswith(sys.argv[3]) and numpy.__version__.startswith(sys.argv[4])
assert Path(crestline.__file__).is_relative_to(sys.prefix) and (out / "report.html").exists()
END
}

check_ranks() {
    "$1/bin/pip" install --quiet hypothesis pytest pytest-xdist
    "$1/bin/pytest" -q -n 2 -m "not slurm" source/tests/parallel source/tests/campaign \
        -k "parallel or signal_stops or killed_rank or any_teams or fault_on_one or told_once"
}

git clone --quiet "$checkout" source
"${PYTHON:-python3}" -m venv from-wheel
from-wheel/bin/pip install --quiet --no-compile build
# This makes the wheel from the source distribution, so what the wheel holds, both hold.
from-wheel/bin/python -m build --outdir dist source >build.log 2>&1 || fail "$(cat build.log)"
from-wheel/bin/pip install --quiet --no-compile "$(echo dist/*.whl)[mpich]"
diff -r -x __pycache__ source/jobs from-wheel/lib/python*/site-packages/crestline/jobs ||
    fail "the wheel's jobs are not those of jobs/"
check_quickstart from-wheel MPICH 2.
check_ranks from-wheel
for job in source/jobs/*.toml; do
    from-wheel/bin/crestline run "$(basename "$job" .toml)" --dry-run >/dev/null
done

# Each MPI under the other's launcher, where Open MPI is here too.
if command -v mpiexec.openmpi >/dev/null; then
    expect_status 2 mpiexec.openmpi --allow-run-as-root --oversubscribe -n 2 \
        from-wheel/bin/crestline run quickstart --out mismatched
fi
if [ -x "$checkout/.venv/bin/crestline" ] && ! [ -e "$checkout/.venv/bin/mpiexec" ] &&
    "$checkout/.venv/bin/crestline" doctor | grep '^MPI  *Open MPI'; then
    expect_status 2 from-wheel/bin/mpiexec -n 2 \
        "$checkout/.venv/bin/crestline" run quickstart --out mismatched
fi

"${PYTHON:-python3}" -m venv from-git
from-git/bin/python - >lowest.txt <<'END'
import tomllib

project = tomllib.load(open("source/pyproject.toml", "rb"))["project"]
bounds = dict(each.split(">=") for each in project["dependencies"])
bounds |= dict(each.split(">=") for each in project["optional-dependencies"]["maps"])
# The bounds of these two are Debian's builds, which `make test` runs. Their wheels begin later.
bounds |= {"h5py": "3.8", "mpi4py": "4.1"}
print(*(f"{name}=={version}" for name, version in bounds.items()), sep="\n")
END
from-git/bin/pip install --quiet --no-compile --constraint lowest.txt "openmpi==5.*" \
    "crestline[maps] @ git+file://localhost$work/source"
check_quickstart from-git "Open MPI v5" "$(sed -n 's/^numpy==//p' lowest.txt)"
check_ranks from-git
from-git/bin/crestline run --help >/dev/null
from-git/bin/pytest -q -n 2 --disable-warnings source/tests/files/read \
    source/tests/api/test_analysis.py source/tests/cli/test_wave_command.py
echo "Both installs work."
