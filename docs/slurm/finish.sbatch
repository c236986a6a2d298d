#!/usr/bin/env bash
#SBATCH --job-name=gsa-finish
#SBATCH --output=gsa-finish-%j.log
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#SBATCH --requeue

# `gsa check` forecasts the memory, and the time of the further runs that this job makes.
exec gsa run "$@"
