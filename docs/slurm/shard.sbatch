#!/usr/bin/env bash
#SBATCH --job-name=gsa-shard
#SBATCH --output=gsa-shard-%A-%a.log
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=04:00:00
#SBATCH --requeue

# The number of shards is an argument, so that one task can be queued again alone.
shards=$1
shift
exec gsa run "$@" --shard "$SLURM_ARRAY_TASK_ID/$shards"
