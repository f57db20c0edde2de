#!/bin/sh
# One task of a search, or outside the array its end. Arguments: the overhear program, the number of tasks.
task=1
[ "$2" = 1 ] || task=${SLURM_ARRAY_TASK_ID:?}
exec "$1" slurm-tune --jobs "${SLURM_CPUS_PER_TASK:-1}" "$task/$2"
