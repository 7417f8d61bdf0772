"""The flags of backtest and events, which work on rows in time. `model` takes many of them too."""

from argparse import ArgumentParser

from .reading import add_more_files, add_reading
from .shared import FAMILY, Commands, add_command, add_list, add_output, add_plot, add_seed, add_sum_weights, add_tail


def add_series_flags(parser: ArgumentParser, default_volatility: str) -> None:
    """The flags that describe a model of a series."""
    add = parser.add_argument_group("forecasting the next row of a series").add_argument
    add(
        "--volatility",
        choices=["garch", "gjr", "garch-t", "gjr-t", "none"],
        help="how each column's volatility changes. gjr lets falls raise it more than rises do, and the kinds with -t "
        f"are less swayed by outliers (default: {default_volatility})",
    )
    add(
        "--mean",
        choices=["constant", "ar"],
        help="keep each column's mean constant, or let it depend on the row before (default: constant)",
    )
    add(
        "--dynamics",
        choices=["dcc", "adcc", "adcc-cov", "gas"],
        help="let the dependence change over time: gas suits any family, and the others suit gaussian and t "
        "(default: it is constant)",
    )
    add(
        "--moving",
        metavar="PARAMETER",
        help="the parameter that changes under --dynamics gas (default: the family's first)",
    )


def add_event_flags(parser: ArgumentParser, required: bool) -> None:
    """The flags that take events from a record. One that is left out is None, and `events` has its default."""
    group = parser.add_argument_group("taking events from a long record, such as daily values")
    kind = group.add_mutually_exclusive_group(required=required)
    kind.add_argument("--peaks", metavar="COLUMN", help="take this column's peaks over a threshold as the events")
    kind.add_argument("--annual-max", metavar="COLUMN", help="or take this column's maximum in each year")
    add = group.add_argument
    add(
        "--threshold",
        metavar="X|P%",
        help="the value that a peak must pass, or a percentile such as 98%% (default: one that gives 3 events a year)",
    )
    add(
        "--separation",
        type=int,
        metavar="STEPS",
        help="values above the threshold belong to one event if they are at most this many time steps apart "
        "(default: 3)",
    )
    add(
        "--window",
        type=int,
        metavar="STEPS",
        help="each other column takes its greatest value within this many time steps of the event (default: 0)",
    )
    add(
        "--first-month",
        type=int,
        metavar="1-12",
        help="the month in which each year starts, such as 10 for water years (default: 1)",
    )
    add(
        "--coverage",
        type=float,
        metavar="SHARE",
        help="the share of its values that a year needs for its maximum to count (default: 0.9)",
    )


def _add_what_is_tested(parser: ArgumentParser) -> None:
    """The flags that say which value at risk is forecast, and for which rows."""
    add = parser.add_argument
    add("--var", type=float, default=0.99, metavar="P", help="the level of the value at risk (default: %(default)s)")
    add_sum_weights(parser)
    add_tail(parser)
    add(
        "--start",
        metavar="ROWS|DATE",
        help="how many rows to fit to before forecasting, or the first date to forecast (default: half the rows)",
    )
    add("--refit", type=int, metavar="ROWS", help="fit the model again after every so many rows (default: never)")


def add_backtest(commands: Commands) -> None:
    parser = add_command(
        commands,
        "backtest",
        module="series",
        needs="file [file ...]",
        summary="count how often past rows breached the value at risk forecast for them",
        examples=[
            "m.json --var 0.99 --tail lower --start 1000 --plot breaches.png",
            "prices.csv --log-returns --copula t --dynamics dcc --weights 0.6,0.4 --tail lower",
        ],
    )
    parser.add_argument("file", help="a model of a series that symcop model --garch --save wrote, or a file of data")
    add_more_files(parser)
    _add_what_is_tested(parser)
    add_output(parser, "each row's outcome and forecast", default="not written")
    add_plot(parser, "the outcomes, the value at risk and the breaches")
    parser.add_argument(
        "--copula",
        metavar="FAMILY",
        help=f"the copula to fit: {FAMILY} (default: chosen on the rows before --start)",
    )
    add_list(parser, "--marginals", "the distributions of the filtered columns, as for symcop model (default: auto)")
    add_seed(parser)
    add_series_flags(parser, default_volatility="garch")
    add_reading(parser)


def add_events(commands: Commands) -> None:
    parser = add_command(
        commands,
        "events",
        module="events",
        needs="file [file ...] (--peaks COLUMN | --annual-max COLUMN)",
        summary="take peaks or annual maxima from a long record",
        examples=[
            "flow.csv surge.csv --peaks flow --threshold 98% --window 1 --plot events.png",
            "gauges.csv --annual-max flow --first-month 10 -o maxima.csv",
        ],
    )
    parser.add_argument("file", help="a record with dates, such as daily values")
    add_more_files(parser)
    add_output(parser, "the events")
    add_plot(parser, "the record with its events")
    add_event_flags(parser, required=True)
    add_reading(parser)
