#!/usr/bin/env bash
# The study behind docs/simulation.md. It resumes if interrupted; extra flags go to each run.
set -euo pipefail
run() { rdexplore simulate --seed "$@" "${extra[@]}"; }
extra=(--checkpoint rdexplore-simulation.jsonl "$@")
defaults=58302917 paper=73190482

run $defaults --methods tree,centered --replications 300 --designs 1,2,3,flat,interaction
run $defaults --methods tree --replications 300 --designs bend,wave
run $defaults --methods tree --replications 200 --kind fuzzy
run $defaults --methods tree --replications 300 --designs clustered --sizes 10000
run $defaults --methods denoised-tree --replications 200 --sizes 5000
run $defaults --methods forest --replications 200 --kind both
run $defaults --methods forest --replications 200 --designs interaction --sizes 5000,10000
run $defaults --methods forest --replications 200 --designs flat,clustered --sizes 5000
run $defaults --methods denoised-forest --replications 200 --sizes 5000
run $paper --methods paper --replications 500 --kind both
