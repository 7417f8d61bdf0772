"""Prints the docs' tables from the CSV files of the studies: `symcop study NAME.toml --csv FOLDER/NAME.csv`."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean

import markdown_table

Row = dict[str, str]
CELL = ("null", "truth", "tau", "n")

INTERVAL_IN_ERRORS = 2 * 1.96
"""The width of a 95% interval, in standard errors."""
PUBLISHED_DATASETS = 500
FAR_IN_ERRORS = 3
"""A rate that differs from the published one by more standard errors than this gets a dagger."""


def read(path: Path) -> list[Row]:
    return list(csv.DictReader(line for line in path.read_text(encoding="utf-8").splitlines() if line[0] != "#"))


def pivot(rows: Iterable[Row], corner: str, down: str, across: str, cell: Callable[[list[Row]], str]) -> None:
    """A table with a cell for each group of rows.

    `down` and `across` are format strings of a row's fields, which name its line and its column. A line may have
    several names, with " | " between them, and so may the `corner` above them.
    """
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        groups[down.format(**row)][across.format(**row)].append(row)
    columns = list(dict.fromkeys(name for line in groups.values() for name in line))
    markdown_table.header(*corner.split(" | "), *columns)
    for name, line in groups.items():
        markdown_table.row(name, *(cell(line[column]) if column in line else "" for column in columns))


def mean(digits: int) -> Callable[[list[Row]], str]:
    return lambda rows: f"{100 * fmean(float(row['rate']) for row in rows):.{digits}f}"


def with_interval(rows: list[Row]) -> str:
    return "{:.1f} ({:.1f} to {:.1f})".format(*(100 * float(rows[0][key]) for key in ("rate", "low", "high")))


def kind(row: Row) -> Row:
    return {**row, "kind": "Level" if row["null"].startswith(row["truth"]) else "Power"}


def berentsen(rows: list[Row]) -> None:
    published = {tuple(map(row.get, CELL)): row for row in read(Path(__file__).with_name("berentsen-published.csv"))}

    def beside(found: list[Row]) -> str:
        (row,) = found
        theirs = float(published[tuple(map(row.get, CELL))][row["test"][:3]])
        ours = 100 * float(row["rate"])
        our_error = 100 * (float(row["high"]) - float(row["low"])) / INTERVAL_IN_ERRORS
        their_variance = theirs * (100 - theirs) / PUBLISHED_DATASETS
        is_far = (ours - theirs) ** 2 > FAR_IN_ERRORS**2 * (our_error**2 + their_variance)
        return f"{ours:.0f} ({theirs:.0f})" + ("†" if is_far else "")

    rows = sorted(({**row, "short": row["test"][:3]} for row in rows), key=lambda row: row["short"])
    pivot(rows, "Null | Truth", "{null} | {truth}", "`{short}` {tau}, {n}", beside)


def hering_hofert(rows: list[Row]) -> None:
    pivot(map(kind, rows), "Test", "`{test}`", "{kind}, d={dim}", mean(1))
    chosen = [row for row in rows if (row["test"], row["dim"]) == ("rosenblatt/normal/ad", "20")]
    pivot(chosen, "Null", "{null}", "{truth}", mean(0))


def mean_and_least(rows: list[Row]) -> str:
    percents = [100 * float(row["rate"]) for row in rows]
    return f"{fmean(percents):.0f} ({min(percents):.0f})"


def power(rows: list[Row]) -> None:
    wrong = [row for row in map(kind, rows) if row["kind"] == "Power"]
    pivot(wrong, "Test", "`{test}`", "d={dim}", mean_and_least)


TABLES: dict[str, Callable[[list[Row]], None]] = {
    "berentsen": berentsen,
    "berentsen-full": lambda rows: pivot(rows, "Truth", "{truth}", "`{test}`", with_interval),
    "lgc-strong": lambda rows: pivot(rows, "Test", "`{test}`", "{truth}", mean(1)),
    "hering-hofert-100": lambda rows: pivot(rows, "", "symcop", "{truth}", with_interval),
    "hering-hofert": hering_hofert,
    "kazemi-rad": lambda rows: pivot(rows, "Null", "Rejected, %", "{null}", mean(1)),
    "level": lambda rows: pivot(rows, "Test", "`{test}`", "No ties", with_interval),
    "level-ties": lambda rows: pivot(rows, "Test", "`{test}`", "Ten values a column", with_interval),
    "power": power,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for path in sorted(parser.parse_args().folder.glob("*.csv")):
        if path.stem in TABLES:
            print(f"\n## {path.stem}")
            TABLES[path.stem](read(path))
