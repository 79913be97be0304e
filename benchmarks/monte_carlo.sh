#!/usr/bin/env bash
# The study behind docs/simulation.md. It resumes if interrupted; extra flags go to each run.
set -euo pipefail
run() { rdexplore simulate --seed 73190482 "$@" "${extra[@]}"; }
extra=(--checkpoint rdexplore-simulation.jsonl "$@")

run --methods tree --replications 1000
run --methods tree --replications 500 --kind fuzzy
run --methods forest --replications 200 --kind both
run --methods tree --replications 500 --designs flat
run --methods tree --replications 500 --designs interaction,clustered --sizes 10000
run --methods forest --replications 300 --designs flat,clustered --sizes 5000
run --methods forest --replications 100 --designs interaction --sizes 10000
run --methods paper --replications 500 --kind both
run --methods paper --replications 500 --designs flat --sizes 5000
run --methods paper --replications 500 --designs interaction --sizes 10000
