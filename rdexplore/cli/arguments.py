"""The command line's flags. Each flag's destination is the name of the library's option."""

import argparse
from collections.abc import Callable
from typing import Any

from rdexplore.base.version import __version__
from rdexplore.specification import choices
from rdexplore.specification.procedure import CHOSEN_FROM_THE_DATA

DEFAULT_ADDRESS = "127.0.0.1"
_USUAL = {"file", "help", "help_all", "outcome", "running", "cutoff", "features", "treated"}
_USUAL |= {"treatment", "cluster", "adjust", "where", "after", "labels", "value_labels"}
_USUAL |= {"subgroups", "by", "full", "json", "report", "latex", "word", "out"}


def _list_of(convert: Callable[[str], Any], *words: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return text if text in words else [convert(part) for part in text.split(",")]
        except ValueError:
            expected = " or ".join(["numbers separated by commas", *words])
            raise argparse.ArgumentTypeError(f"expected {expected}, not '{text}'") from None

    return parse


def _bandwidth(text: str) -> Any:
    return _list_of(float, *CHOSEN_FROM_THE_DATA, "optimize", "none")(text.lower())


def _column_type(text: str) -> tuple[str, str]:
    name, equals, kind = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected COLUMN=TYPE, not '{text}'")
    return name, kind


def _named(form: str) -> Callable[[str], tuple[str, str]]:
    def parse(text: str) -> tuple[str, str]:
        name, equals, rest = text.partition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"expected {form}, not '{text}'")
        return name, rest

    return parse


def _value_labels(text: str) -> tuple[str, dict[str, str]]:
    form = "COLUMN=VALUE:TEXT,VALUE:TEXT"
    name, pairs = _named(form)(text)
    parts = [pair.partition(":") for pair in pairs.split(",")]
    if not all(colon for _, colon, _ in parts):
        raise argparse.ArgumentTypeError(f"expected {form}, not '{text}'")
    return name, {value.strip(): label for value, _, label in parts}


class _ShortHelp(argparse.Action):
    """Prints the help with only the flags that most users need."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        for action in parser._actions:
            if action.dest not in _USUAL:
                action.help = argparse.SUPPRESS
        parser.print_help()
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rdexplore",
        description="Find for whom a treatment works in a regression discontinuity design. "
        "With no command, starts the dashboard.",
    )
    parser.add_argument("--version", action="version", version=f"rdexplore {__version__}")
    _add_server(parser)
    parser.set_defaults(address=DEFAULT_ADDRESS, port=None, no_browser=False)
    commands = parser.add_subparsers(dest="command")
    app = commands.add_parser("app", help="start the dashboard, with FILE loaded")
    app.add_argument("file", metavar="FILE", nargs="?", help="a table or a saved analysis")
    _add_server(app)
    purpose = "estimate the effect, and for whom it differs"
    _add_fit(commands.add_parser("fit", help=purpose, add_help=False))
    _add_simulate(commands.add_parser("simulate", help="run the Monte Carlo study"))
    return parser


def _add_server(parser: argparse.ArgumentParser) -> None:
    unset = argparse.SUPPRESS  # so that a flag works before and after `app`
    parser.add_argument(
        "--port", type=int, default=unset, help="default: 8501, or the next free one"
    )
    parser.add_argument("--address", default=unset, help="default: 127.0.0.1, this machine only")
    parser.add_argument(
        "--no-browser", action="store_true", default=unset, help="do not open a browser"
    )


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table: CSV, Excel, Stata, SPSS, SAS or R")
    parser.add_argument("-h", "--help", action=_ShortHelp, nargs=0, help="show the usual flags")
    parser.add_argument("--help-all", action="help", help="show every flag")
    add = parser.add_argument_group("design").add_argument
    add("--outcome", required=True, metavar="Y", help="what the treatment may change")
    add("--running", required=True, metavar="X", help="the score that decides who is treated")
    add("--cutoff", required=True, metavar="C", help="a number, a date as 2020-03-31, or a column")
    for flag, text in (
        ("features", "columns to split on; without any, the plain RD estimate"),
        ("categorical", "columns whose numbers are codes"),
        ("adjust", "covariates; categorical ones are fixed effects"),
    ):
        add(f"--{flag}", action="append", default=[], metavar="A,B", help=text)
    add(
        "--treated",
        choices=choices.TREATED_RULES,
        default=">=",
        help="who is assigned (default: >=)",
    )
    add("--treatment", metavar="T", help="the take-up column of a fuzzy design")
    add("--treatment-value", metavar="TEXT", help="the value of that column that means treated")
    add("--cluster", metavar="G", help="groups of rows that are not independent")
    add("--weights", metavar="W", help="sampling weights")
    filtering = (
        "keep rows that meet it: 'year >= 2004', 'site in 1,2', 'age not missing'; repeatable"
    )
    add("--where", action="append", default=[], metavar="CONDITION", help=filtering)
    periods = "a yes/no column, or a condition such as 'year >= 2001'; gives the change in the jump"
    add("--after", metavar="CONDITION", help=periods)
    add("--donut", type=float, metavar="X", help="leave out rows nearer the cutoff than this")
    add("--transform", choices=choices.TRANSFORMS, help="of the outcome")
    add("--other-outcomes", action="append", default=[], metavar="A,B", help="on the same groups")
    add(
        "--placebos",
        action="append",
        default=[],
        metavar="A,B",
        help="outcomes that should not jump",
    )
    add(
        "--labels",
        action="append",
        type=_named("COLUMN=TEXT"),
        metavar="COLUMN=TEXT",
        help="what to call a column; repeatable",
    )
    add(
        "--value-labels",
        action="append",
        type=_value_labels,
        metavar="COLUMN=VALUE:TEXT,...",
        help="as in male=0:Women,1:Men, which is also the groups' order; repeatable",
    )

    add = parser.add_argument_group(
        "method (in Python, help(rdexplore.TreeOptions) explains each)"
    ).add_argument
    add("--seed", type=int)
    add(
        "--bandwidth",
        type=_bandwidth,
        help="data-driven, a number, a list or optimize",
    )
    add("--order", type=_list_of(int, "cv"), help="0 to 3, a list to choose among, or cv")
    for flag, allowed in (
        ("criterion", choices.CRITERIA),
        ("estimator", choices.ESTIMATORS),
        ("pilot", choices.PILOTS),
        ("kernel", choices.KERNELS),
        ("vce", choices.VARIANCE_ESTIMATORS),
        ("pruning", choices.PRUNINGS),
    ):
        add(f"--{flag}", choices=allowed)
    for flag in ("n-bandwidths", "folds", "min-rows", "max-depth", "max-leaves", "n-jobs"):
        add(f"--{flag}", type=int, metavar="N")
    for flag in ("gate", "training-share", "confidence", "min-first-stage-f"):
        add(f"--{flag}", type=float, metavar="X")
    add("--leaf-bandwidths", action="store_true", default=None, help="a bandwidth per leaf")
    add("--denoise", action="store_true", default=None, help="take noise out with the features")
    add("--stages", action="store_true", help="fuzzy: also first-stage and intent-to-treat trees")

    add = parser.add_argument_group("your own groups, in place of a search").add_argument
    add("--scan", action="store_true", help="only the overall effect and the first test")
    add(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN[=CUT,CUT]",
        help="your own groups; repeat it to cross columns",
    )
    turns = "a subgroup table, of each feature in turn; or of those of --by, as COLUMN=median too"
    add("--subgroups", action="store_true", help=turns)
    lines = "the effect as a linear function of these columns; A*B is a product"
    add("--slopes", action="append", default=[], metavar="A,B,A*B", help=lines)
    add("--group-bandwidths", action="store_true", default=None, help="a bandwidth per group")

    add = parser.add_argument_group("forest").add_argument
    add("--forest", action="store_true", help="fit a forest instead of a tree")
    add("--n-trees", type=int, metavar="N")
    add("--features-per-split", type=int, metavar="N")
    add("--variance", choices=choices.FOREST_VARIANCES)

    add = parser.add_argument_group("reading the file (inferred unless given)").add_argument
    add("--sheet")
    add("--encoding")
    add("--delimiter", type=lambda text: "\t" if text in ("tab", "\\t") else text)
    add("--decimal", choices=(".", ","), metavar=". or ,")
    add("--date-order", choices=("dmy", "mdy"))
    add("--latest-year", type=int, metavar="YEAR", help="that a two-digit year can stand for")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 for no header")
    merging = "merge categories that differ only in case, spaces or a full stop"
    add("--merge-spellings", action="store_true", default=None, help=merging)
    add("--missing", action="append", metavar="TEXT", help="a spelling of missing; repeatable")
    add(
        "--type",
        dest="types",
        action="append",
        type=_column_type,
        metavar="COLUMN=TYPE",
        help="number, category or date; repeatable",
    )

    add = parser.add_argument_group("output").add_argument
    add("--full", action="store_true", help="print the specification and every estimate")
    add("--json", action="store_true", help="print one JSON object")
    add("--no-checks", action="store_true", help="leave the checks out of the verdict, for speed")
    add("--report", metavar="OUT.html", help="write the HTML report, with checks and stability")
    add("--latex", metavar="OUT.tex", help="write the tables for LaTeX")
    add("--word", metavar="OUT.docx", help="write the tables and a methods paragraph for Word")
    add("--save", metavar="OUT.json", help="save the analysis")
    add(
        "--rows", metavar="OUT.csv", help="write each row's half and leaf, or its forest prediction"
    )
    add("--out", metavar="FOLDER", help="write all tables, figures, methods and scripts")
    add("--out-rows", action="store_true", help="with --out, also the rows and the saved analysis")
    add("--robustness", action="store_true", help="try the findings under other specifications")
    add("--checks", action="store_true", help="run the RD checks on the tree")
    add("--stability", type=int, metavar="SEEDS", help="refit the tree over this many seeds")
    add(
        "--along",
        action="append",
        default=[],
        metavar="A[,B]",
        help="the effect along one or two features",
    )


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--designs",
        type=_list_of(str),
        default=["1", "2", "3"],
        help="of 1,2,3,flat,interaction,clustered,bend,wave,barddt1,...,barddt6",
    )
    add("--sizes", type=_list_of(int), default=[1000, 5000, 10000, 50000], metavar="N,N")
    add(
        "--methods",
        type=_list_of(str),
        default=["tree"],
        help="of tree,scan-tree,centered,paper,forest,denoised-tree,denoised-forest",
    )
    add("--kind", choices=("sharp", "fuzzy", "both"), default="sharp")
    add("--replications", type=int, default=500, metavar="N")
    add("--seed", type=int, default=0)
    add(
        "--checkpoint",
        default="rdexplore-simulation.jsonl",
        metavar="FILE",
        help="finished replications; run the same command to resume (default: %(default)s)",
    )
    add("--n-jobs", type=int, default=-1, metavar="N", help="local processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--output", metavar="OUT.csv", help="write the full table")
    add("--json", action="store_true", help="print the table as JSON")
