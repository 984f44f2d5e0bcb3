#!/bin/sh
#SBATCH --array=1-64
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60

# Usage: sbatch slurm_array.sh JOB PROBLEM.toml, with OPTIDE_SERVER set.
# `exec` makes Optide the process that Slurm signals, a minute before the time limit.
exec optide evaluate "$1" --problem "$2" --workers "${SLURM_CPUS_PER_TASK:-1}" --quiet
