#!/bin/bash
@@
# One shard of a volgrid sweep. To run one again: sbatch --array=INDEX THIS_FILE
signal=
trap 'signal=${signal:-USR1}; kill -TERM "$child" 2>/dev/null' USR1
trap 'signal=${signal:-TERM}; kill -TERM "$child" 2>/dev/null' TERM
@@ &
child=$!

# A signal ends `wait` early, while volgrid still saves its checkpoints.
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
status=$?

# USR1 warns of the time limit. TERM comes with pre-emption, but also with scancel, which must stay final.
task="${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
if [ "$status" != 0 ] && [ -n "$signal" ]; then
    if [ "$signal" = USR1 ] || scontrol show job "$task" | grep -q ' PreemptTime=[0-9]'; then
        scontrol requeue "$task"
    fi
fi
exit "$status"
