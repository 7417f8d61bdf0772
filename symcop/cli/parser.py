"""The commands, their flags and their help."""

import argparse
import contextlib
import re
from functools import partial
from typing import Any, NoReturn, TypeAlias

from ..core.extension import core_description
from ..support.text import printable
from ..support.version import __version__
from .series_flags import add_backtest_flags, add_event_flags, add_more_files, add_plot, add_series_flags

Commands: TypeAlias = "argparse._SubParsersAction[_Parser]"

_FAMILY = "a name such as gumbel, clayton-180 or 't(df=4)', a family file (.toml) or a generated module (.py)"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any):
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that --exceed -0.02,-0.03 is a value

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"symcop: error: {printable(message)}; see {self.prog} --help\n")


def comma_list(text: str) -> list[str]:
    """Commas inside brackets do not separate."""
    return [item.strip() for item in re.split(r",(?![^()]*\))", text) if item.strip()]


def _command(commands: Commands, module: str, name: str, summary: str, *examples: str) -> argparse.ArgumentParser:
    epilog = "examples:\n" + "\n".join(f"  symcop {name} {example}".rstrip() for example in examples)
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(module=module)
    parser.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the data").add_argument
    add("--columns", metavar="A,B", help="names, or positions from 1 (default: all numeric columns)")
    add("--exclude", action="append", metavar="A,B", help="columns to leave out, by name or position")
    add("--sheet", help="a workbook's sheet, or a file in a zip archive, by name or position")
    add("--table", metavar="N", help="which of several tables in the file or sheet, by position from 1, or all to pool")
    add(
        "--join",
        action="append",
        metavar="FILE",
        help="another file, joined to the first on its dates; may be repeated",
    )
    switch = argparse.BooleanOptionalAction
    add("--log-returns", action=switch, help="turn prices into log-returns, in time order")
    add("--garch", action=switch, help="filter each column by GARCH(1,1); needs the extra garch")
    add("--nan-policy", choices=["omit", "raise"], help="omit a row with a missing value (default), or raise an error")
    add("--missing", choices=["drop", "error"], help="an older spelling of --nan-policy")
    add("--na-values", type=comma_list, metavar="A,B", help="more marks for a missing value")
    add("--delimiter", help="one character, tab, space, or fixed for fixed-width columns (default: detected)")
    add(
        "--decimal",
        choices=["point", "comma", ".", ","],
        metavar="point|comma",
        help="the decimal mark (default: detected)",
    )
    add("--encoding", help="such as cp1250 (default: detected)")
    add("--header", choices=["yes", "no"], help="whether the first row holds names (default: detected)")
    add("--keep-codes", action=switch, help="keep values such as -999, which are otherwise taken as missing")
    add("--time-order", choices=["oldest-first", "newest-first"], help="how the rows run (default: by their dates)")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 01/02/03 (default: detected)")
    add("--skip-rows", type=int, metavar="N", help="rows to skip at the top")


def _add_marginals(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument, dest="margins", choices=["ranks", "uniform"], default="ranks")
    meaning = "uniform: the data lie between 0 and 1 already, and are not ranked"
    with contextlib.suppress(argparse.ArgumentError):  # a command that fits laws has a --marginals of its own
        add("--marginals", help=meaning)
        meaning = "an older spelling of --marginals"
    add("--margins", help=meaning)


def _add_fitting(parser: argparse.ArgumentParser, one_family: bool, method: bool = True) -> None:
    parser.add_argument(
        "file",
        help="text, xlsx, Parquet or Stata, also compressed; - for standard input; or the samples danish, eustock",
    )
    if one_family:
        parser.add_argument("name", nargs="?", metavar="family", help=_FAMILY)
        parser.add_argument("--family", help="the same, as a flag")
    if method:
        parser.add_argument("--method", help="mpl (default), itau, irho, minchisq or normal-scores")
    _add_marginals(parser)
    parser.add_argument("--save", metavar="FILE.json", help="save the result")
    add = parser.add_argument_group("ties, censoring and weights").add_argument
    add(
        "--ties",
        choices=["auto", "average", "intervals"],
        default="auto",
        help="tied values as average ranks or as intervals (default: auto, intervals where ties are heavy)",
    )
    for flag, side in (("--censored", "larger"), ("--left-censored", "smaller")):
        add(
            flag,
            action="append",
            metavar="COLUMN=FLAGS",
            help=f"the real value is {side} where the column FLAGS holds 1, yes or true; may be repeated",
        )
    add("--row-weights", metavar="COLUMN", help="the column that holds each row's count, or its relative weight")
    _add_reading(parser)


def _add_seed(parser: argparse.ArgumentParser, workers: bool = True) -> None:
    parser.add_argument("--seed", type=int, help="repeats a run (default: a fresh one, which is reported)")
    if workers:
        parser.add_argument("--workers", type=int, help="processes, or -1 for all cores; results do not depend on it")


def _add_bootstrap(parser: argparse.ArgumentParser, resamples: int = 999, order: bool = True) -> None:
    parser.add_argument(
        "--resamples", type=int, default=resamples, metavar="N", help=f"bootstrap samples (default: {resamples})"
    )
    parser.set_defaults(order=None)
    if order:
        parser.add_argument("--order", metavar="A,B|random", help="the order of the columns in transforms")
    _add_seed(parser)


def _add_list(parser: argparse.ArgumentParser, flag: str, summary: str) -> None:
    parser.add_argument(flag, type=comma_list, action="extend", nargs="+", metavar="A,B", help=summary)


def _add_interval(parser: argparse.ArgumentParser, default: str = "none, so periods count rows") -> None:
    summary = f"the time between rows, such as 1d, 6h, or 0.25 or 1/365 of a year (default: {default})"
    parser.add_argument("--interval", metavar="T", help=summary)
    summary = "the unit of return periods, and of an interval without one, such as days (default: years)"
    parser.add_argument("--time-unit", metavar="UNIT", help=summary)


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write a self-contained page")
    parser.add_argument(
        "--question",
        choices=["losses", "returns", "floods", "droughts"],
        help="what the page answers: value at risk for the first two, else design events (default: by the columns)",
    )
    _add_interval(parser)


def _add_ranking(parser: argparse.ArgumentParser, families: str, by_hand: bool) -> None:
    _add_list(parser, "--families", families)
    _add_list(parser, "--tests", "names or pipelines, or none (default: those that suit the data)")
    parser.add_argument(
        "--criterion",
        choices=["aic", "bic", "cv"],
        default="aic",
        help="what to rank by; cv is cross-validation (default: aic)",
    )
    parser.add_argument("--alpha", type=float, default=0.05, help="the level of the tests (default: 0.05)")
    _add_report(parser)
    _add_bootstrap(parser, order=by_hand)
    _add_fitting(parser, one_family=False, method=by_hand)


def numbers(text: str) -> list[float]:
    return [float(item) for item in text.split(",")]


def _add_model(commands: Commands) -> None:
    model = _command(
        commands,
        "models",
        "model",
        "fit a copula and margins, for answers in the data's units",
        "danish --save m.json",
        "floods.csv --copula gumbel --marginals gev,gamma --save m.json",
        "prices.csv --log-returns --garch --dynamics dcc --save m.json",
        "flow.csv surge.csv --peaks flow --window 1 --save m.json",
    )
    model.add_argument("--copula", help=f"{_FAMILY} (default: the average of those that the data support)")
    _add_list(
        model,
        "--marginals",
        "a law for all columns, one for each, or COLUMN=LAW: auto (default), empirical, gev, gpd, pearson3, "
        "log-pearson3 or a name from scipy.stats, with options as in 'gev(method=lmoments)' or 'gpd(threshold=10)'",
    )
    model.add_argument(
        "--no-average",
        dest="average",
        action="store_false",
        help="use the one recommended copula, not the average of those that the data support",
    )
    _add_report(model)
    _add_bootstrap(model, 199, order=False)
    _add_fitting(model, one_family=False, method=False)
    add_more_files(model)
    add_series_flags(model, "garch, once any of these is given")
    add_event_flags(model, required=False)
    add_plot(model, "the record with its events, or the path of a moving tau")


def _add_backtest(commands: Commands) -> None:
    backtest = _command(
        commands,
        "series",
        "backtest",
        "count how often later rows breached their value at risk",
        "m.json --var 0.99 --tail lower --start 1000 --plot breaches.png",
        "prices.csv --log-returns --copula t --dynamics dcc --weights 0.6,0.4 --tail lower",
    )
    backtest.add_argument("file", help="a model from symcop model --garch --save, or a file of data")
    add_more_files(backtest)
    add_backtest_flags(backtest)
    backtest.add_argument("--copula", help=f"{_FAMILY} (default: chosen on the rows before the start)")
    _add_list(backtest, "--marginals", "the laws of the residuals, as for symcop model (default: auto)")
    _add_seed(backtest, workers=False)
    add_series_flags(backtest, "garch")
    _add_reading(backtest)


def _add_events(commands: Commands) -> None:
    events = _command(
        commands,
        "events",
        "events",
        "take peaks or annual maxima from a long record, as CSV",
        "flow.csv surge.csv --peaks flow --threshold 98% --window 1 --plot events.png",
        "gauges.csv --annual-max flow --first-month 10 -o maxima.csv",
    )
    events.add_argument("file", help="a record with dates, such as daily values")
    add_more_files(events)
    events.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    add_plot(events, "the record with its events")
    add_event_flags(events, required=True)
    _add_reading(events)


def _add_risk(commands: Commands) -> None:
    risk = _command(
        commands,
        "risk",
        "risk",
        "value at risk, layers, design events and return periods from a saved model",
        "m.json --var 0.995 --contributions --layer 10,40",
        "m.json --var 0.99 --weights loss=1 --given alae=1e5:inf",
        "m.json --var 0.99 --tail lower",
        "m.json --return-period 100 --exceed Q=350,S=2.5",
    )
    risk.add_argument("model", help="a file from symcop model --save")
    add = risk.add_argument_group("about the sum of the columns").add_argument
    add("--var", type=numbers, action="extend", metavar="P", help="its value at risk and expected shortfall")
    add("--contributions", action="store_true", help="with --var, each column's part of the shortfall")
    add(
        "--layer",
        type=numbers,
        action="append",
        metavar="ATTACHMENT,LIMIT",
        help="the mean of what the sum exceeds the attachment by, up to the limit, which may be inf",
    )
    add(
        "--weights",
        metavar="A,B|NAME=A",
        help="the weights of the columns in the sum (default: all 1); by name, the rest are 0",
    )
    add = risk.add_argument_group("about joint events").add_argument
    add("--return-period", type=numbers, action="extend", metavar="T", help="the design event of this period")
    add(
        "--kind",
        choices=["kendall", "and", "or", "alone"],
        default="kendall",
        help="the kind of that period; alone gives each column's own level, and no joint event (default: kendall)",
    )
    add("--exceed", action="append", metavar="X,Y|NAME=X,NAME=Y", help="the chance and return periods of this event")
    add = risk.add_argument
    add(
        "--given",
        action="append",
        metavar="NAME=X|NAME=LOW:HIGH",
        help="answer for rows in which this column has that value, or lies in that interval; may be repeated",
    )
    add(
        "--tail",
        choices=["upper", "lower"],
        default="upper",
        help="lower: small values are the bad ones, as for droughts and returns (default: upper)",
    )
    add("--lower", dest="tail", action="store_const", const="lower", help="the same as --tail lower")
    add(
        "--resamples",
        type=int,
        default=200,
        metavar="N",
        help="models drawn for the interval, at most 10,000; 0 for none (default: 200)",
    )
    _add_interval(risk, "the model's own")
    _add_seed(risk)


def _add_analysis(commands: Commands) -> None:
    select = _command(
        commands,
        "analysis",
        "select",
        "find the copula that fits best",
        "danish --report report.html",
        "prices.xlsx --log-returns --families mine.toml --criterion cv",
    )
    _add_ranking(select, "more candidates, such as family files of your own", by_hand=False)
    compare = _command(
        commands,
        "analysis",
        "compare",
        "fit, test and rank the families that you name",
        "danish --report report.html",
        "prices.xlsx --columns DAX,SMI --log-returns",
        "claims.csv --families gumbel,mine.toml --tests sn,snb --json",
    )
    _add_ranking(compare, "default: those that suit the data", by_hand=True)
    _add_fitting(
        _command(commands, "analysis", "fit", "estimate one family", "danish gumbel --save fit.json"),
        one_family=True,
    )
    test = _command(
        commands,
        "analysis",
        "test",
        "test one family",
        "danish gumbel --test lgc",
        "eustock t --test 'berg-bakken(weight=4)'",
    )
    test.add_argument("--test", default="sn", help="a name or pipeline, with options in brackets (default: sn)")
    test.add_argument("--params", metavar="theta=2", help="test this one copula; nothing is estimated")
    _add_bootstrap(test)
    _add_fitting(test, one_family=True)


def _add_sample(commands: Commands) -> None:
    sample = _command(
        commands,
        "sampling",
        "sample",
        "draw from a saved model, a fit or a family, as CSV",
        "m.json -n 1000",
        "fit.json -n 1000 --data claims.csv",
        "clayton --tau 0.5 --dim 3 -n 100 --seed 1",
    )
    sample.add_argument("source", help=f"a saved result (.json), or {_FAMILY}")
    sample.add_argument("-n", "--size", type=int, default=1000, help="rows (default: 1000)")
    sample.add_argument("--params", metavar="theta=2", help="a family's parameters")
    sample.add_argument("--tau", type=float, help="or its Kendall's tau")
    sample.add_argument("--dim", type=int, help="a family's dimension (default: 2)")
    sample.add_argument("--data", dest="file", metavar="FILE", help="put the draws on the scale of this file's columns")
    sample.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    _add_seed(sample, workers=False)
    _add_reading(sample)


def _add_formulas(commands: Commands) -> None:
    _command(commands, "formulas", "families", "list the built-in families and tests", "")
    derive = _command(
        commands,
        "formulas",
        "derive",
        "show a family's mathematics",
        "gumbel --order 3 --latex",
        "mine.toml --params theta=2",
    )
    derive.add_argument(
        "--order", type=int, default=2, help="the order of the derivative of psi, and of xi (default: 2)"
    )
    derive.add_argument(
        "--dim", type=int, default=2, help="the dimension of K and the Rosenblatt conditionals (default: 2)"
    )
    derive.add_argument("--latex", action="store_true", help="print LaTeX")
    derive.add_argument(
        "--params", metavar="theta=2", help="also give tau, rho, the tail coefficients and the validity there"
    )
    generate = _command(
        commands,
        "formulas",
        "generate",
        "write a family as one self-contained module",
        "mine.toml -o kernels/",
    )
    generate.add_argument("-o", "--output", default=".", metavar="PATH", help="a folder or a .py file (default: here)")
    generate.add_argument("--language", choices=["python", "c"], default="python", help="c writes NAME.c and NAME.h")
    verify = _command(
        commands, "formulas", "verify", "check a family's kernel at high precision", "mine.toml --dims 2,10"
    )
    verify.add_argument("--dims", type=comma_list, default=["2", "10", "100"], metavar="2,10,100")
    verify.add_argument("--params", metavar="theta=2", help="default: a sweep of the valid range")
    for parser in (derive, generate, verify):
        parser.add_argument("family", help=_FAMILY)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="symcop",
        description="Which copula fits your data, and where does it fail?",
        epilog="example: symcop select danish --report report.html",
    )
    parser.add_argument("--version", action="version", version=f"symcop {__version__} ({core_description()})")
    commands = parser.add_subparsers(dest="command", required=True, metavar="command")
    _add_analysis(commands)
    _add_model(commands)
    _add_risk(commands)
    _add_backtest(commands)
    _add_events(commands)
    _add_sample(commands)
    _add_formulas(commands)
    study = _command(
        commands,
        "studies",
        "study",
        "run a level and power study",
        "plan.toml --csv rates.csv --plot power.png",
        "plan.toml --scheduler tcp://127.0.0.1:8786",
    )
    study.add_argument("plan", help="a TOML file")
    study.add_argument(
        "--datasets", type=int, metavar="N", help="data sets for each cell, in place of the plan's number"
    )
    study.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    study.add_argument(
        "--worker-timeout", type=float, metavar="SECONDS", help="how long a cluster may have no workers (default: 15)"
    )
    study.add_argument(
        "--checkpoint", metavar="FILE", help="default: PLAN.checkpoint.json in this folder; none for no file"
    )
    study.add_argument("--csv", metavar="FILE", help="write the table")
    study.add_argument("--plot", metavar="FILE", help="write the power curves, as .png, .svg or .pdf")
    _add_seed(study)
    return parser
