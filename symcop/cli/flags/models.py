"""The flags of model, risk and sample, which fit a model in the data's units and then use it."""

from argparse import SUPPRESS, ArgumentParser

from .analysis import add_ranks_or_uniform
from .reading import add_file, add_more_files, add_reading, add_ties_and_censoring
from .series import add_event_flags, add_series_flags
from .shared import (
    FAMILY,
    Commands,
    add_bootstrap,
    add_command,
    add_interval,
    add_list,
    add_output,
    add_plot,
    add_report,
    add_seed,
    add_sum_weights,
    add_tail,
    add_workers,
    numbers,
)

MODEL_RESAMPLES = 199
"""Fewer than for a test by itself, since here the tests are only a check on the way to a model."""


def _add_kind_of_model(parser: ArgumentParser) -> None:
    """The flags that choose the copula and the laws of the columns."""
    parser.add_argument(
        "--copula",
        metavar="FAMILY",
        help=f"the copula to fit: {FAMILY} (default: the average of those that the data support)",
    )
    add_list(
        parser,
        "--marginals",
        "the distribution of the columns: one for all, one for each, or COLUMN=NAME. Each is auto (the default), "
        "empirical, gev, gpd, pearson3, log-pearson3 or a name from scipy.stats, and may have options, as in "
        "'gev(method=lmoments)' or 'gpd(threshold=10)'",
    )
    add_ranks_or_uniform(parser, "--margins", SUPPRESS)
    parser.add_argument(
        "--no-average",
        dest="average",
        action="store_false",
        help="use the one recommended copula, not the average of those that the data support",
    )


def add_model(commands: Commands) -> None:
    parser = add_command(
        commands,
        "model",
        module="models",
        needs="file [file ...]",
        summary="fit a copula and a distribution for each column",
        examples=[
            "danish --save m.json",
            "floods.csv --copula gumbel --marginals gev,gamma --save m.json",
            "prices.csv --log-returns --garch --dynamics dcc --save m.json",
            "flow.csv surge.csv --peaks flow --window 1 --save m.json",
        ],
    )
    add_file(parser)
    add_more_files(parser)
    parser.add_argument("--save", metavar="FILE.json", help="save the model, for symcop risk, sample and backtest")
    _add_kind_of_model(parser)
    add_report(parser)
    add_plot(parser, "the record with its events, or Kendall's tau over time under --dynamics")
    add_bootstrap(parser, MODEL_RESAMPLES)
    add_series_flags(parser, default_volatility="garch, once any flag of this group is given")
    add_event_flags(parser, required=False)
    add_ties_and_censoring(parser)
    add_reading(parser)


def _add_questions_about_sum(parser: ArgumentParser) -> None:
    """The flags for losses and returns."""
    group = parser.add_argument_group("questions about the sum of the columns")
    group.add_argument(
        "--var",
        type=numbers,
        action="extend",
        metavar="P",
        help="give the value at risk and the expected shortfall at this level, such as 0.995, or at several",
    )
    group.add_argument("--contributions", action="store_true", help="with --var, split the shortfall among the columns")
    group.add_argument(
        "--layer",
        type=numbers,
        action="append",
        metavar="ATTACHMENT,LIMIT",
        help="give the mean loss of a layer, which pays what the sum exceeds ATTACHMENT by, up to LIMIT (or inf)",
    )
    add_sum_weights(group)


def _add_questions_about_events(parser: ArgumentParser) -> None:
    """The flags for floods and droughts."""
    add = parser.add_argument_group("questions about joint events").add_argument
    add(
        "--return-period",
        type=numbers,
        action="extend",
        metavar="T",
        help="give the design event: the likeliest values of the columns that have this return period",
    )
    add(
        "--kind",
        choices=["kendall", "and", "or", "alone"],
        default="kendall",
        help="what recurs with that period: any more extreme event (kendall, the default), all columns passing their "
        "values (and), at least one doing so (or), or each column by itself (alone)",
    )
    add(
        "--exceed",
        action="append",
        metavar="X,Y|NAME=X,NAME=Y",
        help="give the chance that the columns pass these values, and the return periods of that",
    )


def add_risk(commands: Commands) -> None:
    parser = add_command(
        commands,
        "risk",
        module="risk",
        needs="model",
        summary="give the value at risk, design events or return periods of a saved model",
        examples=[
            "m.json --var 0.995 --contributions --layer 10,40",
            "m.json --var 0.99 --weights loss=1 --given alae=1e5:inf",
            "m.json --var 0.99 --tail lower",
            "m.json --return-period 100 --exceed Q=350,S=2.5",
        ],
    )
    parser.add_argument("model", help="a file that symcop model --save wrote")
    _add_questions_about_sum(parser)
    _add_questions_about_events(parser)
    _add_settings(parser)


def _add_settings(parser: ArgumentParser) -> None:
    """The flags that apply to every question."""
    parser.add_argument(
        "--given",
        action="append",
        metavar="NAME=X|NAME=LOW:HIGH",
        help="answer for the rows in which this column has that value, or lies in that range; may be repeated",
    )
    add_tail(parser)
    parser.add_argument(
        "--resamples",
        type=int,
        default=200,
        metavar="N",
        help="how many plausible models to draw for each answer's 95%% interval, up to 10,000, or 0 for no interval "
        "(default: %(default)s)",
    )
    add_interval(parser, default="the model's own")
    add_seed(parser)
    add_workers(parser)


def add_sample(commands: Commands) -> None:
    parser = add_command(
        commands,
        "sample",
        module="sampling",
        needs="source",
        summary="simulate rows from a saved model, a saved fit or a family",
        examples=["m.json -n 1000", "fit.json -n 1000 --data claims.csv", "clayton --tau 0.5 --dim 3 -n 100 --seed 1"],
    )
    add = parser.add_argument
    add("source", help=f"a saved result (.json), or a family: {FAMILY}")
    add("-n", "--size", type=int, default=1000, metavar="N", help="how many rows to simulate (default: %(default)s)")
    add("--params", metavar="theta=2", help="the parameters of the family")
    add("--tau", type=float, help="choose the family's parameter so that Kendall's tau has this value")
    add("--dim", type=int, metavar="N", help="how many columns the family has (default: 2)")
    add("--data", dest="file", metavar="FILE", help="give the columns the distributions that they have in this file")
    add_output(parser, "the rows")
    add_seed(parser)
    add_reading(parser)
