"""`rdexplore simulate`."""

import argparse

import rdexplore as rd
from rdexplore.api.warmup import wait_until_ready
from rdexplore.base.files import write_file
from rdexplore.cli.console import ProgressLine, print_json, print_result, say
from rdexplore.cli.outputs import Outputs, check_outputs


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments.checkpoint, arguments.output)
    kinds = {"sharp": [False], "fuzzy": [True], "both": [False, True]}[arguments.kind]
    say(f"Finished replications go to {arguments.checkpoint}; the same command resumes from there.")
    with ProgressLine() as progress:
        wait_until_ready(progress)
        results = rd.simulate(
            arguments.designs,
            arguments.sizes,
            arguments.methods,
            fuzzy=kinds,
            replications=arguments.replications,
            seed=arguments.seed,
            checkpoint=arguments.checkpoint,
            n_jobs=arguments.n_jobs,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    outputs = Outputs()
    if arguments.output:
        with outputs.making("--output"):
            write_file(arguments.output, results.to_csv(index=False))
    if arguments.json:
        print_json(results)
    else:
        from rdexplore.reports.tables import readable_study

        print_result(readable_study(results).to_string(index=False))
    outputs.raise_failures()
