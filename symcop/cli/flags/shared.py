"""How a command is declared, and the flags that commands of several groups take."""

import argparse
import re
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Sequence
from typing import Any, TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[Any]"

FAMILY = "a name such as gumbel, clayton-180 or 't(df=4)', a family file (.toml) or a generated module (.py)"

_SEPARATING_COMMA = re.compile(r",(?![^()]*\))")  # the first comma in "gumbel,t(df=4,corr=0.5)", but not the second


def comma_list(text: str) -> list[str]:
    """The items between commas. Commas inside brackets do not separate."""
    return [item.strip() for item in _SEPARATING_COMMA.split(text) if item.strip()]


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def add_command(
    commands: Commands, name: str, module: str, summary: str, examples: Sequence[str], needs: str = ""
) -> ArgumentParser:
    """Declare `symcop NAME`, which runs the function of that name in `symcop.cli.MODULE`.

    The usage line shows only what the command `needs`, since a list of forty flags would hide that.
    """
    lines = [f"  symcop {name} {example}".rstrip() for example in examples]
    parser = commands.add_parser(
        name,
        usage=" ".join(["%(prog)s", *needs.split(), "[options]"]),
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="\n".join(["examples:", *lines]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(module=module)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def add_list(parser: ArgumentParser, flag: str, summary: str) -> None:
    """A flag whose items may have commas or spaces between them. Its value is a list of lists."""
    parser.add_argument(flag, type=comma_list, action="extend", nargs="+", metavar="A,B", help=summary)


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="the seed of the random numbers, to repeat a run (default: a fresh one, which is printed)",
    )


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="how many processes to use, or -1 for one on each core; the results do not depend on it",
    )


def add_bootstrap(parser: ArgumentParser, resamples: int = 999) -> None:
    parser.add_argument(
        "--resamples",
        type=int,
        default=resamples,
        metavar="N",
        help=f"how many data sets to simulate for each p-value (default: {resamples})",
    )
    parser.set_defaults(order=None)
    add_seed(parser)
    add_workers(parser)


def add_interval(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--interval",
        metavar="TIME",
        help=f"the time between rows, such as 1d, 6h, or 0.25 or 1/365 of a year (default: {default})",
    )
    parser.add_argument(
        "--time-unit",
        metavar="UNIT",
        help="the unit of return periods, and of an --interval that has none, such as days (default: years)",
    )


def add_report(parser: ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write a report with plots, as one web page")
    parser.add_argument(
        "--question",
        choices=["losses", "returns", "floods", "droughts"],
        help="what the report is about: it gives the value at risk of losses and returns, and design events for "
        "floods and droughts (default: guessed from the columns)",
    )
    add_interval(parser, default="none, so return periods count rows")


def add_sum_weights(parser: ArgumentParser | argparse._ArgumentGroup) -> None:
    parser.add_argument(
        "--weights",
        metavar="A,B|NAME=A",
        help="the weight of each column in the sum, in order or by name; those not named get 0 (default: all 1)",
    )


def add_tail(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tail",
        choices=["upper", "lower"],
        default="upper",
        help="which values are the bad ones: upper for losses and floods, lower for returns and droughts "
        "(default: upper)",
    )
    parser.add_argument("--lower", dest="tail", action="store_const", const="lower", help=SUPPRESS)


def add_output(parser: ArgumentParser, subject: str, default: str = "standard output") -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=f"write {subject} to this file, as .csv, .tsv, .xlsx, .parquet or .json (default: {default})",
    )


def add_plot(parser: ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {subject}, as .png, .svg or .pdf")
