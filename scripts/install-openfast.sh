#!/usr/bin/env bash
# Installs OpenFAST and its modules' drivers from conda-forge, into build/openfast-VERSION, for the
# long tests to check Crestline against. The two versions take 1.4 GB.
set -euo pipefail
cd "$(dirname "$0")/.."

for version in 4.2 5.0; do
    folder=$PWD/build/openfast-$version
    [ ! -e "$folder/ready" ] || continue
    installer=$(type -P micromamba mamba conda | head -n 1) || true
    installer=${installer:-${MAMBA_EXE:-${CONDA_EXE:-}}}
    if [ -z "$installer" ]; then
        echo "OpenFAST comes from conda-forge. Install micromamba, mamba or conda to get it." >&2
        exit 2
    fi
    echo "Installing OpenFAST $version into build/openfast-$version."
    rm -rf "$folder"
    "$installer" create --quiet --yes --prefix "$folder" --override-channels \
        --channel conda-forge "openfast=$version"
    touch "$folder/ready"
done
