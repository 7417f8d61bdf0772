"""The parser of the whole command line, put together from the commands in `flags`."""

import argparse
import re
from typing import Any, NoReturn

from ..core.extension import core_description
from ..support.text import printable
from ..support.version import __version__
from .flags import analysis, formulas, models, series, studies

BAD_INPUT = 2
"""The exit status, as is argparse's own."""

_COMMANDS = (
    analysis.add_select,
    analysis.add_compare,
    analysis.add_fit,
    analysis.add_test,
    models.add_model,
    models.add_risk,
    series.add_backtest,
    series.add_events,
    models.add_sample,
    formulas.add_families,
    formulas.add_derive,
    formulas.add_generate,
    formulas.add_verify,
    studies.add_study,
)
"""In the order of the help."""

_NEGATIVE_NUMBERS = re.compile(r"-(\.?\d|inf)")
"""The start of a value such as -0.02,-0.03 or -inf,2, which argparse would take for a flag."""


class _Parser(argparse.ArgumentParser):
    """Its errors take one line, and point to the help."""

    def __init__(self, **options: Any):
        super().__init__(**options)
        self._negative_number_matcher = _NEGATIVE_NUMBERS

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"symcop: error: {printable(message)}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="symcop",
        description="Find the copula that describes how the columns of your data depend on each other, and use it "
        "to answer questions about joint risk.",
        epilog="To begin, try: symcop select danish --report report.html. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"symcop {__version__} ({core_description()})")
    commands = parser.add_subparsers(dest="command", required=True, metavar="command")
    for add_command in _COMMANDS:
        add_command(commands)
    return parser
