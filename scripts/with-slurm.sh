#!/usr/bin/env bash
# Run a command beside a one-node SLURM that exists only while it runs: with-slurm.sh COMMAND...
#
# Configuration, key and state are in a temporary folder. The daemons get a network of their own,
# which has nothing but loopback, and a process tree of their own, which ends with this script.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "with-slurm: $1" >&2
    exit 2
}

if [ "${1-}" != --inside ]; then
    for program in munged mungekey slurmctld slurmd sbatch ip unshare; do
        command -v $program >/dev/null ||
            fail "there is no $program. On Debian: apt-get install slurm-wlm munge iproute2"
    done
    isolated=(unshare --net --uts --pid --mount-proc --kill-child)
    "${isolated[@]}" true || fail "this needs root, and the right to create namespaces."
    folder=$(mktemp -d /tmp/dgvof-slurm.XXXXXX)
    trap 'rm -rf "$folder"' EXIT
    "${isolated[@]}" bash "$0" --inside "$folder" "$@"
    exit
fi

folder=$2
shift 2
hostname localhost
ip link set lo up
# SLURM resolves no address on a host that has only 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

# Inside a job of a real cluster, these would point at it.
unset "${!SLURM@}" "${!SBATCH@}"
export SLURM_CONF=$folder/slurm.conf
chmod 755 "$folder"
mkdir "$folder"/{state,spool}
cat >"$SLURM_CONF" <<EOF
ClusterName=dgvof-test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
# A requeued job waits until its credential has expired.
AuthInfo=socket=$folder/munge.socket,cred_expire=10
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=localhost Default=YES
EOF

mungekey --create --keyfile="$folder/munge.key"
munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" --seed-file="$folder/munge.seed"
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
slurmd -D >"$folder/slurmd.log" 2>&1 &

for _ in {1..30}; do
    if [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$folder"/*.log >&2
fail "SLURM did not start."
