#!/bin/bash
# One run on a Slurm allocation:  sbatch deploy/slurm.sbatch model.lp [flags for `run`]
#
# The coordinator runs on the first node, and one worker on each node. The submit folder must be
# shared by the nodes: it carries the key file. Submitting the job again resumes its checkpoint.
#
#SBATCH --job-name=moipactor
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --signal=B:TERM@60
set -euo pipefail

model=${1:?give a model file}
shift
python=${MOIPACTOR_PYTHON:-python3}
address=${MOIPACTOR_LISTEN:-$SLURMD_NODENAME}:$((20000 + SLURM_JOB_ID % 10000))
key=$PWD/.moipactor-$SLURM_JOB_ID.key

srun --no-kill --kill-on-bad-exit=0 --wait=0 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    "$python" -m moipactor worker --connect "$address" --key-file "$key" \
    --workers "$SLURM_CPUS_PER_TASK" --wait 600 &
workers=$!

# Unless MOIPACTOR_LISTEN names an address, the run listens on every interface: a node's own name
# often resolves to loopback there.
"$python" -m moipactor run "$model" --transport zmq --workers 0 \
    --listen "${MOIPACTOR_LISTEN:-}:${address##*:}" --key-file "$key" \
    --checkpoint "$model.checkpoint" -o "$model.front.json" "$@" &
run=$!

# The first signal makes the run write what it has. A second would end it before it has.
stopped=
stop() {
    [[ $stopped ]] || kill -TERM "$run" 2>/dev/null || true
    stopped=yes
}
trap stop TERM # Slurm's warning before the time limit

# Without workers, the run would hold the allocation idle. At a normal end they leave just before it.
alone=0
while kill -0 "$run" 2>/dev/null; do
    if ! kill -0 "$workers" 2>/dev/null && ((++alone == 10)); then
        echo "srun has ended, so no worker is left; stopping the run" >&2
        stop
    fi
    sleep 0.3 || true
done
for _ in {1..10}; do # spares the log an aborted step
    kill -0 "$workers" 2>/dev/null && sleep 0.3 || break
done
wait "$run"
