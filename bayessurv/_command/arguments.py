"""The command's flags, and their help."""

import argparse
import codecs
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

_DESCRIPTION = """\
Cross-validate Bayesian survival models beside Cox and Kaplan-Meier on each file,
choose one, and write results.csv, report.html and <file>_best.joblib.

All other columns are covariates, except identifiers and dates. Missing values
are imputed. If a run is stopped, the same command goes on where it left off."""
_EPILOGUE = """\
example:
  bayessurv select pbc.csv --time time --event status --event-value 2 --out results --quick

The exit status is 1 if any file ends without a model."""


@dataclass(frozen=True)
class Options:
    """The values of the flags."""

    files: list[Path]
    time: str
    event: str
    out: Path
    event_value: str | None
    entry: str | None
    formula: str | None
    drop: list[str]
    strata: str | None
    frailty: str | None
    quick: bool
    n_jobs: int
    scheduler: str | None
    decimal: str | None
    encoding: str

    @property
    def columns(self) -> dict[str, str]:
        """A dict from each flag such as --time to the column that it names."""
        names = {f"--{role}": getattr(self, role) for role in ("time", "event", "entry", "strata", "frailty")}
        return {flag: name for flag, name in names.items() if name is not None}

    @property
    def labels(self) -> dict[str, str]:
        """The columns of --strata and --frailty, if given, under the names of the estimators' arguments."""
        return {role: name for role in ("strata", "frailty") if (name := getattr(self, role))}


def parse_arguments(arguments: list[str] | None) -> Options:
    """Return the options. After --help or --version, or a mistake in the flags, print a message and exit."""
    version = f"bayessurv {import_module('bayessurv').__version__}"
    parser = argparse.ArgumentParser("bayessurv", description="Bayesian survival models, from files to a report.")
    select = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "select",
        help="choose a model for each file, and write a report",
        description=_DESCRIPTION,
        epilog=_EPILOGUE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s FILE... --time COLUMN --event COLUMN --out FOLDER [options]",
    )
    for each in (parser, select):
        each.add_argument("--version", action="version", version=version)
    select.add_argument("files", nargs="+", type=Path, metavar="FILE", help="CSV, TSV, Excel, Parquet, Stata or SAS")

    def add_column(group: argparse._ArgumentGroup, flag: str, help: str, required: bool = False) -> None:
        group.add_argument(flag, metavar="COLUMN", type=_not_blank, required=required, help=help)

    group = select.add_argument_group("required")
    add_column(group, "--time", "the time until the event or censoring", required=True)
    add_column(group, "--event", "1 or TRUE for an event, and 0 or FALSE if censored", required=True)
    group.add_argument("--out", required=True, type=Path, metavar="FOLDER", help="where the results go")

    group = select.add_argument_group("the study")
    group.add_argument(
        "--event-value", type=_not_blank, metavar="VALUE", help="the value that means an event; all others are censored"
    )
    add_column(group, "--entry", "the time at which each row's follow-up starts")
    group.add_argument("--formula", type=_not_blank, help='the covariates, as in "age + sex * np.log(bili)"')
    group.add_argument("--drop", nargs="+", action="extend", default=[], metavar="COLUMN", help="columns to leave out")
    add_column(group, "--strata", "labels of groups that each get their own baseline hazard")
    add_column(group, "--frailty", "labels of groups, such as centres, that each get a random effect")

    group = select.add_argument_group("the files")
    group.add_argument("--decimal", choices=[".", ","], metavar="CHAR", help="the decimal mark, a point or a comma")
    group.add_argument("--encoding", default="utf-8", type=_encoding, metavar="NAME", help="of text (default: utf-8)")

    group = select.add_argument_group("the run")
    group.add_argument("--quick", action="store_true", help="no tuning, three folds and short chains")
    group.add_argument("--n-jobs", type=int, default=-1, metavar="N", help="fits at once (default: one for each core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run the fits on this Dask cluster")

    options = Options(**vars(parser.parse_args(arguments)))
    if options.n_jobs == 0:
        select.error("--n-jobs must be a positive number, or -1 for all cores")
    return options


def _not_blank(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("it must not be empty")
    return text.strip()


def _encoding(name: str) -> str:
    try:
        codecs.lookup(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is unknown. Try utf-8, cp1252 or utf-16") from None
    return name
