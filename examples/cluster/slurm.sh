#!/usr/bin/env bash
# Counts a store on shared storage with a Slurm array, and merges the parts once
# every shard is done. The total is written to PARTS/total.
#
#   slurm.sh STORE PARTS [SHARDS]
set -euo pipefail
store=$1 parts=$2 shards=${3:-16}
cpus=${CPUS:-1} memory=${MEMORY_MIB:-1024}

mkdir -p "$parts"
array=$(sbatch --parsable --array="0-$((shards - 1))" --cpus-per-task="$cpus" --mem="${memory}M" \
	--output="$parts/log-%a" /dev/stdin "$store" "$parts" "$shards" "$memory" <<'SHARD'
#!/bin/sh
exec dmgt count "$1" --shard "auto/$3" -o "$2" --memory "$4MiB" --threads "$SLURM_CPUS_PER_TASK"
SHARD
)
sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes --mem=128M --output="$parts/total" /dev/stdin "$parts" <<'MERGE'
#!/bin/sh
exec dmgt merge "$1"
MERGE
