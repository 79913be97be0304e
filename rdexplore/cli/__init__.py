"""The `rdexplore` command."""

import sys
import warnings
from collections.abc import Sequence

from rdexplore.cli.arguments import make_parser
from rdexplore.cli.encoding import print_any_letter
from rdexplore.errors import RDExploreError, RDExploreWarning

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    print_any_letter()
    arguments = make_parser().parse_args(argv)
    try:
        if arguments.command in (None, "app"):
            from rdexplore.dashboard.launcher import launch

            launch(
                getattr(arguments, "file", None),
                arguments.address,
                arguments.port,
                not arguments.no_browser,
            )
            return 0
        from rdexplore.cli import fit, simulate

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RDExploreWarning)  # the commands print these themselves
            (simulate if arguments.command == "simulate" else fit).run(arguments)
    except RDExploreError as error:
        print(f"rdexplore: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nrdexplore: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        sys.stderr.close()
    return 0
