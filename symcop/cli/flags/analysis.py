"""The flags of select, compare, fit and test, which work on the copula alone."""

from argparse import SUPPRESS, ArgumentParser

from .reading import add_file, add_reading, add_ties_and_censoring
from .shared import FAMILY, Commands, add_bootstrap, add_command, add_list, add_report


def add_ranks_or_uniform(parser: ArgumentParser, flag: str, summary: str) -> None:
    parser.add_argument(flag, dest="margins", choices=["ranks", "uniform"], default="ranks", help=summary)


def _add_data(parser: ArgumentParser) -> None:
    """What all four commands take. It adds their first positional argument."""
    add_file(parser)
    add_ranks_or_uniform(
        parser,
        "--marginals",
        "turn each column into ranks, or take it as uniform between 0 and 1 already (default: ranks)",
    )
    add_ranks_or_uniform(parser, "--margins", SUPPRESS)
    parser.add_argument("--save", metavar="FILE.json", help="save the result, for symcop sample or for Python")
    add_ties_and_censoring(parser)
    add_reading(parser)


def _add_family(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="family", help=FAMILY)
    parser.add_argument("--family", help=SUPPRESS)


def _add_method(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        metavar="NAME",
        help="how to estimate: mpl (maximum pseudo-likelihood, the default), itau or irho (matching Kendall's tau or "
        "Spearman's rho), minchisq (minimum chi-square) or normal-scores",
    )


def _add_order(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--order",
        metavar="A,B|random",
        help="the order in which tests that use the Rosenblatt transform take the columns (default: as given)",
    )


def _add_ranking(parser: ArgumentParser) -> None:
    """What `select` and `compare` share."""
    add_list(
        parser,
        "--tests",
        "the goodness-of-fit tests to run, from those that symcop families lists, or none "
        "(default: those that suit the data)",
    )
    parser.add_argument(
        "--criterion",
        choices=["aic", "bic", "cv"],
        default="aic",
        help="what to rank the families by; cv is cross-validation (default: aic)",
    )
    parser.add_argument(
        "--alpha",
        type=float,
        default=0.05,
        metavar="P",
        help="the significance level at which the tests reject a family (default: %(default)s)",
    )
    add_report(parser)
    add_bootstrap(parser)


def add_select(commands: Commands) -> None:
    parser = add_command(
        commands,
        "select",
        module="analysis",
        needs="file",
        summary="find the copula that fits best",
        examples=["danish --report report.html", "prices.xlsx --log-returns --families mine.toml --criterion cv"],
    )
    add_list(parser, "--families", "families to try besides the built-in ones, such as family files of your own")
    _add_ranking(parser)
    _add_data(parser)


def add_compare(commands: Commands) -> None:
    parser = add_command(
        commands,
        "compare",
        module="analysis",
        needs="file",
        summary="fit, test and rank the families that you name",
        examples=[
            "danish --report report.html",
            "prices.xlsx --columns DAX,SMI --log-returns",
            "claims.csv --families gumbel,mine.toml --tests sn,snb --json",
        ],
    )
    add_list(parser, "--families", "the families to compare, by name or as files (default: those that suit the data)")
    _add_ranking(parser)
    _add_method(parser)
    _add_order(parser)
    _add_data(parser)


def add_fit(commands: Commands) -> None:
    parser = add_command(
        commands,
        "fit",
        module="analysis",
        needs="file family",
        summary="estimate the parameters of one family",
        examples=["danish gumbel --save fit.json"],
    )
    _add_method(parser)
    _add_data(parser)
    _add_family(parser)


def add_test(commands: Commands) -> None:
    parser = add_command(
        commands,
        "test",
        module="analysis",
        needs="file family",
        summary="test whether one family fits the data",
        examples=["danish gumbel --test lgc", "eustock t --test 'berg-bakken(weight=4)'"],
    )
    parser.add_argument(
        "--test",
        default="sn",
        metavar="NAME",
        help="the test to run, from those that symcop families lists, with any options in brackets (default: sn)",
    )
    parser.add_argument("--params", metavar="theta=2", help="test the copula with these parameters, and estimate none")
    add_bootstrap(parser)
    _add_method(parser)
    _add_order(parser)
    _add_data(parser)
    _add_family(parser)
