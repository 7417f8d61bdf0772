"""Prints the docs' tables from the CSV files of the studies: `symcop study NAME.toml --csv FOLDER/NAME.csv`."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean

Row = dict[str, str]
CELL = ("null", "truth", "tau", "n")


def read(path: Path) -> list[Row]:
    return list(csv.DictReader(line for line in path.read_text(encoding="utf-8").splitlines() if line[0] != "#"))


def pivot(rows: Iterable[Row], corner: str, down: str, across: str, cell: Callable[[list[Row]], str]) -> None:
    """`down` and `across` are format strings of a row's fields."""
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        groups[down.format(**row)][across.format(**row)].append(row)
    columns = list(dict.fromkeys(name for line in groups.values() for name in line))
    print(f"\n| {corner} | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1 + corner.count("|")) + "|")
    for name, line in groups.items():
        print(f"| {name} | {' | '.join(cell(line[column]) if column in line else '' for column in columns)} |")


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
        variance = (100 * (float(row["high"]) - float(row["low"])) / 3.92) ** 2 + theirs * (100 - theirs) / 500
        far = (100 * float(row["rate"]) - theirs) ** 2 > 9 * variance
        return f"{mean(0)(found)} ({theirs:.0f}){'†' * far}"

    rows = sorted(({**row, "short": row["test"][:3]} for row in rows), key=lambda row: row["short"])
    pivot(rows, "Null | Truth", "{null} | {truth}", "`{short}` {tau}, {n}", beside)


def hering_hofert(rows: list[Row]) -> None:
    pivot(map(kind, rows), "Test", "`{test}`", "{kind}, d={dim}", mean(1))
    chosen = [row for row in rows if (row["test"], row["dim"]) == ("rosenblatt/normal/ad", "20")]
    pivot(chosen, "Null", "{null}", "{truth}", mean(0))


def power(rows: list[Row]) -> None:
    wrong = [row for row in map(kind, rows) if row["kind"] == "Power"]
    pivot(
        wrong,
        "Test",
        "`{test}`",
        "d={dim}",
        lambda found: f"{mean(0)(found)} ({min(100 * float(r['rate']) for r in found):.0f})",
    )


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
