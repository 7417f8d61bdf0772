"""The flags that say how a file of data is read, and how its rows are taken."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction

from .shared import comma_list


def add_file(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        help="the data, as CSV or other text, a workbook, JSON, Parquet or Stata, compressed or not; "
        "or - for standard input; or a built-in data set: danish, eustock or houston",
    )


def add_more_files(parser: ArgumentParser) -> None:
    parser.add_argument("more_files", nargs="*", metavar="file", help="more files, joined to the first on their dates")


def add_ties_and_censoring(parser: ArgumentParser) -> None:
    """The flags for rows that are not plain: tied, censored or weighted."""
    add = parser.add_argument_group("ties, censoring and weights").add_argument
    add(
        "--ties",
        choices=["auto", "average", "intervals"],
        default="auto",
        help="give equal values their average rank, or the interval of ranks that they cover "
        "(default: auto, which takes intervals if there are many ties)",
    )
    for flag, relation in (("--censored", "larger"), ("--left-censored", "smaller")):
        add(
            flag,
            action="append",
            metavar="COLUMN=FLAGS",
            help=f"the real value of COLUMN is {relation} than the one given, in the rows where the column FLAGS "
            "holds 1, yes or true; FLAGS may also be a column of limits; may be repeated",
        )
    add("--row-weights", metavar="COLUMN", help="the column that says how often each row was seen, or its weight")


def _add_choice_of_data(parser: ArgumentParser) -> None:
    """The flags that choose the columns, and say what is done to them."""
    add = parser.add_argument_group("choosing the data").add_argument
    add(
        "--columns",
        metavar="A,B",
        help="the columns to use, by name or by position from 1 (default: all that hold measurements)",
    )
    add("--exclude", action="append", metavar="A,B", help="the columns to leave out, by name or by position from 1")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the file in an archive, by name or by position")
    add("--table", metavar="N", help="which of several tables to read, by position from 1, or all to pool their rows")
    add("--join", action="append", metavar="FILE", help="another file, joined on its dates; may be repeated")
    add("--log-returns", action=BooleanOptionalAction, help="put the rows in time order, and turn prices into returns")
    add(
        "--garch",
        action=BooleanOptionalAction,
        help="remove each column's changing volatility with a GARCH(1,1) filter; needs the package arch",
    )
    add(
        "--nan-policy",
        choices=["omit", "raise"],
        help="omit each row with a missing value, or raise an error (default: omit)",
    )
    add("--missing", choices=["drop", "error"], help=SUPPRESS)


def _add_file_format(parser: ArgumentParser) -> None:
    """The flags that overrule what the reader would guess."""
    add = parser.add_argument_group("if the file is misread (all of these are detected by default)").add_argument
    add(
        "--delimiter",
        metavar="CHARACTER",
        help="what separates the columns: a character, tab, space, or fixed for fixed widths",
    )
    add(
        "--decimal",
        choices=["point", "comma", ".", ","],
        metavar="{point,comma}",
        help="the decimal mark: point for 1,234.5, or comma for 1.234,5",
    )
    add("--encoding", metavar="NAME", help="the encoding of the text, such as utf-8 or cp1250")
    add("--header", choices=["yes", "no"], help="whether the first row holds the names of the columns")
    add("--skip-rows", type=int, metavar="N", help="how many rows to skip at the top of the file")
    add("--na-values", type=comma_list, metavar="A,B", help="more words or numbers that stand for a missing value")
    add("--keep-codes", action=BooleanOptionalAction, help="take values such as -999 as real, not as missing")
    add("--time-order", choices=["oldest-first", "newest-first"], help="the order of the rows in time")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="the order of day, month and year in a date like 01/02/03")


def add_reading(parser: ArgumentParser) -> None:
    _add_choice_of_data(parser)
    _add_file_format(parser)
