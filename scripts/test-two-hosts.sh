#!/usr/bin/env bash
# Runs one case over two hosts, and compares it with one host. The hosts are network namespaces,
# with their own names, joined by a veth pair and to nothing else. Needs root and Open MPI.
set -euo pipefail
bin=$(cd "$(dirname "$0")/../.venv/bin" && pwd)
source "$(dirname "$0")/debian.sh"
PATH=$PATH:/usr/sbin
[ "$(id -u)" = 0 ] || { echo "Network namespaces need root. Run this with sudo." >&2; exit 2; }
command -v ip >/dev/null || debian_install iproute2

work=$(mktemp -d)
# Each namespace is named for its address, from a range that is kept for examples.
prefix=crestline-$$-
hosts=(192.0.2.1 192.0.2.2)
clean_up() {
    for host in "${hosts[@]}"; do
        ip netns pids "$prefix$host" 2>/dev/null | xargs -r kill -KILL || true
        ip netns delete "$prefix$host" 2>/dev/null || true
    done
    rm -rf "$work"
}
trap clean_up EXIT
cd "$work"

for host in "${hosts[@]}"; do ip netns add "$prefix$host"; done
ip -n "$prefix${hosts[0]}" link add wire type veth peer name wire netns "$prefix${hosts[1]}"
for host in "${hosts[@]}"; do
    ip -n "$prefix$host" address add "$host/24" dev wire
    ip -n "$prefix$host" link set wire up
    ip -n "$prefix$host" link set lo up
done

# This takes the place of ssh: on-host ADDRESS COMMAND...
cat >on-host <<END
#!/bin/sh
host=\$1; shift
exec ip netns exec "$prefix\$host" unshare --uts sh -c "hostname host-\${host##*.}; \$*"
END
chmod +x on-host

"$bin/crestline" run quickstart --out one --no-report
export OMPI_MCA_plm_rsh_agent=$work/on-host OMPI_MCA_btl=tcp,self OMPI_MCA_mpi_yield_when_idle=1
export bin
timeout 600 ./on-host "${hosts[0]}" mpiexec --allow-run-as-root --bind-to none \
    --host "${hosts[0]},${hosts[1]}" '"$bin/crestline"' run quickstart --out two --no-report

sent=$(./on-host "${hosts[1]}" cat /sys/class/net/wire/statistics/tx_bytes)
"$bin/python" - "$sent" <<'END'
import json, sys
one, two = (json.load(open(f"{name}/summary.json"))["cases"][0] for name in ("one", "two"))
difference, megabytes = abs(two["crest_m"] / one["crest_m"] - 1), int(sys.argv[1]) / 1e6
print(f"The second host sent {megabytes:.0f} MB, and the crests differ by {difference:.1e}.")
assert two["status"] == "completed" and two["ranks"] == 2 and megabytes > 10 and difference < 2e-4
END
