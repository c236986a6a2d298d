#!/usr/bin/env bash
# Queues a study as an array of N shards, and a job that finishes it: submit.sh N STUDY [flags of gsa run]
set -euo pipefail
if [[ $# -lt 2 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "Usage: $0 N STUDY [--out DIR] [--size N] [--fresh] [--no-report]" >&2
  exit 2
fi
here=$(dirname "$0")
shards=$1
shift

# The finishing job must keep what the shards have run.
finishing=()
for word in "$@"; do
  [[ $word == --fresh ]] || finishing+=("$word")
done

array=$(sbatch --parsable --array="1-$shards" "$here/shard.sbatch" "$shards" "$@")
array=${array%%;*}
# "afterany", since it runs whatever sets a failed or timed-out shard has left.
finish=$(sbatch --parsable --dependency="afterany:$array" "$here/finish.sbatch" "${finishing[@]}")
echo "Shards: job $array. Finishing: job ${finish%%;*}."
