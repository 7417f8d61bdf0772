"""The flags for rows in time, which `model` shares with `backtest` and with `events`."""

import argparse

EVENT_OPTIONS = ("threshold", "separation", "window", "first_month", "coverage")


def add_more_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("more_files", nargs="*", metavar="file", help="more files, joined to the first on their dates")


def add_plot(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {subject}, as .png, .svg or .pdf")


def add_series_flags(parser: argparse.ArgumentParser, default: str) -> None:
    add = parser.add_argument_group("a series, whose next row is forecast").add_argument
    add(
        "--volatility",
        choices=["garch", "gjr", "garch-t", "gjr-t", "none"],
        help=f"--garch means garch; in gjr falls count for more than rises; -t resists outliers (default: {default})",
    )
    add("--mean", choices=["constant", "ar"], help="ar lets each mean follow the row before (default: constant)")
    add(
        "--dynamics",
        choices=["dcc", "adcc", "adcc-cov", "gas"],
        help="let the copula move: dcc or adcc for gaussian and t, or gas for any family (default: it is constant)",
    )
    add(
        "--moving",
        metavar="PARAMETER",
        help="the parameter that moves under --dynamics gas (default: the family's first)",
    )


def add_event_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("events from a long record, such as daily values")
    kind = group.add_mutually_exclusive_group(required=required)
    kind.add_argument("--peaks", metavar="COLUMN", help="take this column's peaks over a threshold")
    kind.add_argument("--annual-max", metavar="COLUMN", help="take this column's maximum in each year")
    add = group.add_argument
    add(
        "--threshold",
        metavar="X|P%",
        help="the level that a peak must pass: a value, or a quantile (default: for three events a year)",
    )
    add(
        "--separation",
        type=int,
        metavar="STEPS",
        help="values above the threshold belong to one event if they are at most this far apart (default: 3)",
    )
    add(
        "--window",
        type=int,
        metavar="STEPS",
        help="each other column takes its greatest value within this many steps of the event (default: 0)",
    )
    add(
        "--first-month",
        type=int,
        metavar="1-12",
        help="the month in which the year of a maximum starts; 10 for water years (default: 1)",
    )
    add(
        "--coverage",
        type=float,
        metavar="SHARE",
        help="the share of its values that a year needs for its maximum to count (default: 0.9)",
    )


def add_backtest_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--var", type=float, default=0.99, metavar="P", help="the level of the value at risk (default: 0.99)")
    add("--weights", metavar="A,B|NAME=A", help="of the columns in the sum (default: all 1); by name, the rest are 0")
    add(
        "--tail",
        choices=["upper", "lower"],
        default="upper",
        help="lower: small values are the bad ones, as for returns (default: upper)",
    )
    add("--lower", dest="tail", action="store_const", const="lower", help="the same as --tail lower")
    add("--start", metavar="ROWS|DATE", help="the rows to fit to, or the first date to forecast (default: half)")
    add("--refit", type=int, metavar="ROWS", help="fit again after every so many rows (default: never)")
    add("-o", "--output", metavar="FILE", help="write each row's outcome and forecast")
    add_plot(parser, "the outcomes, the value at risk and the breaches")
