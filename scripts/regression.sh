#!/usr/bin/env bash
# Runs the ReFrame suite, and writes its JUnit report to junit.xml in the output folder.
#   regression.sh [FLAGS OF reframe]     --system slurm submits the checks with sbatch
#   REGRESSION_OUT=...                   the output folder; results/regression by default
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
out=${REGRESSION_OUT:-$root/results/regression}
mkdir -p "$out"

# Inside a job, these would give that job's shape to the ones that ReFrame submits.
for name in ${!SLURM_@}; do
    [[ $name =~ ^SLURM_(CONF|CONF_SERVER|MPI_TYPE)$ ]] || unset "$name"
done
export RFM_SYSTEM=${RFM_SYSTEM:-workstation}
exec "$root/.venv/bin/reframe" --config-file "$root/tests/regression/settings.py" \
    --checkpath "$root/tests/regression/checks.py" --prefix "$out" \
    --report-file "$out/report.json" --report-junit "$out/junit.xml" \
    --run --performance-report "$@"
