#!/usr/bin/env bash
# Runs a command beside a one-node SLURM of its own, and stops that afterwards.
#   with-slurm.sh COMMAND...
# Its configuration, key and state lie in a temporary folder. It runs in a network namespace that
# has only loopback, because SLURM's daemons listen on every address that they can see.
set -euo pipefail
[ $# -gt 0 ] || { echo "Give a command, such as: $0 sinfo" >&2; exit 2; }
PATH=$PATH:/usr/sbin

if [ -z "${CRESTLINE_OWN_SLURM:-}" ]; then
    source "$(dirname "$0")/debian.sh"
    debian_install slurmctld slurmd slurm-client munge libpmix-dev iproute2 ||
        command -v slurmctld >/dev/null ||
        { echo "SLURM and munge are missing, and cannot be installed here." >&2; exit 2; }
    [ "$(id -u)" = 0 ] || { echo "slurmd needs root. Run this with sudo." >&2; exit 2; }
    CRESTLINE_OWN_SLURM=1 exec unshare --net "$0" "$@"
fi

ip link set lo up
# Where the only address is 127.0.0.1, the C library resolves no name for SLURM.
ip address add 127.0.0.2/8 dev lo
home=$(mktemp -d /tmp/crestline-slurm.XXXXXX)
chmod 755 "$home"
daemons=()

stop() {
    if [ ${#daemons[@]} = 3 ]; then
        timeout 10 scancel --partition=local || true
        for _ in {1..100}; do
            [ -n "$(timeout 5 squeue --noheader 2>/dev/null)" ] || break
            sleep 0.2
        done
    fi
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
trap stop EXIT
trap 'exit 130' INT TERM

export SLURM_CONF=$home/slurm.conf
# The node claims four cores, so that arrays run side by side on a small machine too.
cat >"$SLURM_CONF" <<END
ClusterName=crestline
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket,cred_expire=5
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
TmpFS=$home
MailProg=/bin/true
KillWait=10
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END
mkdir "$home/state" "$home/spool"
(umask 077; head -c 128 /dev/urandom >"$home/munge.key")

# Each in its own session, so that Ctrl-C leaves them to cancel the jobs.
start() {
    setsid "$@" >"$home/$1.log" 2>&1 &
    daemons+=($!)
}
wait_until() {
    for _ in {1..150}; do
        "$@" && return
        sleep 0.2
    done
    echo "SLURM did not start." >&2
    tail "$home"/*.log >&2
    exit 1
}
node_is_idle() { [ "$(timeout 5 sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }

start munged --foreground --socket="$home/munge.socket" --key-file="$home/munge.key" \
    --pid-file="$home/munged.pid" --seed-file="$home/munged.seed"
wait_until test -S "$home/munge.socket"
start slurmctld -D
start slurmd -D
wait_until node_is_idle

# Open MPI shuns loopback unless told, and the node has fewer cores than it claims.
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_mpi_yield_when_idle=1
"$@"
