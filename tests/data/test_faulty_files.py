"""Files as people save them. `files/` and `layouts/` hold simulated ones, and `expected.json` what each must give."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import python

import symcop as sc
from symcop.cli import main

EXPECTED = {
    listing.parent / name: wanted
    for listing in sorted(Path(__file__).parent.glob("*/expected.json"))
    for name, wanted in json.loads(listing.read_text(encoding="utf-8")).items()
}
PRICES = (100 * np.exp(np.random.default_rng(1).normal(0, 0.02, (70, 2)).cumsum(0))).round(3)
DAYS = [datetime.datetime(1999, 11, 20) + datetime.timedelta(k) for k in range(70)]
MONTHS = [datetime.datetime(1997 + k // 12, k % 12 + 1, 1) for k in range(70)]
VALUES = np.random.default_rng(2).lognormal(5, 1, (40, 2)).round(2)
CLEAN = "a,b\n" + "".join(f"{a},{b}\n" for a, b in VALUES)


def fitted(capsys, path, flags):
    status = main(["fit", str(path), "gumbel", "--json", *flags.split()])
    shown = capsys.readouterr()
    return json.loads(shown.out) if status == 0 else {"error": shown.err}


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.name)
def test_each_file_gives_what_is_expected(path, capsys):
    wanted = EXPECTED[path]
    found = fitted(capsys, path, wanted["flags"])
    if "says" in wanted:
        assert wanted["says"] in (found.get("error") or " ".join(found["data"]["notes"]))
        return
    clean = fitted(capsys, path.with_name(wanted["same_as"]), "--log-returns" if "log" in wanted["flags"] else "")
    assert (found["n"], found["params"]) == (clean["n"], pytest.approx(clean["params"]))
    assert all(word in column for word, column in zip(wanted.get("names", []), found["columns"]))


GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
SPELLINGS = {
    **{
        form: [day.strftime(form) for day in DAYS]
        for form in ["%d/%m/%y", "%m/%d/%Y", "%y-%m-%d", "%d%b%Y", "%A %d %B %Y", "%Y%m%d"]
    },
    **{form: [month.strftime(form) for month in MONTHS] for form in ["%b-%y", "%m/%Y", "%YM%m", "%Y%m", "%d/%m/%Y "]},
    "hours": [(DAYS[0] + datetime.timedelta(hours=k)).strftime("%m/%d/%Y %I:%M %p") for k in range(70)],
    "unix": [str(10**9 + 86400 * k) for k in range(70)],
    "quarters": [f"Q{k % 4 + 1} {1990 + k // 4}" for k in range(70)],
    "weeks": [day.strftime("%G-W%V") for day in (DAYS[0] + datetime.timedelta(7 * k) for k in range(70))],
    "german": [f"{day.day}. {GERMAN[day.month - 1]} {day.year}" for day in DAYS],
    "seasons": [f"{year}/{(year + 1) % 100:02d}" for year in range(1940, 2010)],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_returns_are_made_in_time_order(spelling):
    rows = [f"{when},{a},{b}\n" for when, (a, b) in zip(SPELLINGS[spelling], PRICES)]
    shuffled = np.random.default_rng(0).permutation(70)
    for order, what_was_done in ((range(70), []), (range(69, -1, -1), ["reversed"]), (shuffled, ["reordered"])):
        text = "Date,a,b\n" + "".join(rows[k] for k in order)
        table = sc.read_data(text.encode(), log_returns=True)
        assert_allclose(table, np.diff(np.log(PRICES), axis=0))
        assert [word for word in ("reversed", "reordered") if word in " ".join(table.notes)] == what_was_done


def test_ambiguous_dates_name_the_flag():
    k = np.arange(12)
    first, second = k * 5 % 12 + 1, k * 7 % 11 + 1
    prices = np.column_stack([k + 1.5, k * k + 0.5])
    lines = [f"{one}/{two}/2020,{a},{b}" for one, two, (a, b) in zip(first, second, prices)]
    text = "\n".join(["date,a,b", *lines]).encode()
    with pytest.raises(ValueError, match="--date-order"):
        sc.read_data(text, log_returns=True)
    for date_order, days, months in (("dmy", first, second), ("mdy", second, first)):
        in_order = prices[np.lexsort([days, months])]
        found = sc.read_data(text, log_returns=True, date_order=date_order)
        assert_allclose(found, np.diff(np.log(in_order), axis=0))


def test_time_in_several_columns_in_an_index_or_unreadable():
    frame = pd.DataFrame(PRICES, columns=["a", "b"])
    split = frame.assign(Year=[m.year for m in MONTHS], Month=[m.month for m in MONTHS])
    for text in (split[::-1].to_csv(index=False), frame.sample(frac=1, random_state=1).to_csv()):
        assert_allclose(sc.read_data(text.encode(), log_returns=True), np.diff(np.log(PRICES), axis=0))
    unreadable = frame.assign(date=["x" * (k + 1) for k in range(70)]).to_csv(index=False).encode()
    with pytest.raises(ValueError, match="--time-order"):
        sc.read_data(unreadable, log_returns=True)
    reversed_returns = sc.read_data(unreadable, log_returns=True, time_order="newest-first")
    assert_allclose(reversed_returns, np.diff(np.log(PRICES[::-1]), axis=0))


def labelled(*foot):
    return (
        "site,a,b\n"
        + "".join(f"s{k},{a},{b}\n" for k, (a, b) in enumerate(VALUES))
        + "".join(f"{row}\n" for row in foot)
    )


@pytest.mark.parametrize(
    "text",
    [
        labelled("Итого,1,2"),
        labelled("Moyenne,3,4", "Écart-type,1,2"),
        labelled(f"kaikki,{VALUES[:, 0].sum():.2f},{VALUES[:, 1].sum():.2f}", "vinous,1,2"),
        CLEAN + f"{VALUES[:, 0].mean():.2f},{VALUES[:, 1].mean():.2f}\n",
        labelled().replace("s3,", f"Subtotal north,{VALUES[:3, 0].sum():.2f},{VALUES[:3, 1].sum():.2f}\ns3,"),
        CLEAN.replace("a,b\n", "a,b\ncfs,mm\n"),
        CLEAN + "-9999,3\n5,-999.9\n",
        CLEAN.replace(",", " , "),
        pd.DataFrame(VALUES, columns=["a", "b"])
        .assign(zip=np.arange(40) % 7 + 90210, Vertragsnummer=np.arange(40) * 37 % 101 + 5000)
        .to_csv(index=False),
    ],
    ids=range(9),
)
def test_what_is_no_observation_is_left_out(text):
    table = sc.read_data(text.encode())
    assert table.columns == ("a", "b") and np.array_equal(table, VALUES)


def test_observations_that_only_look_odd_are_kept():
    grades = np.append(np.random.default_rng(0).integers(1, 6, (60, 2)), [[3, 3], [5, 5]], axis=0)
    for values in (grades, (grades > 3).astype(int)):
        text = pd.DataFrame(values, columns=["x", "y"]).to_csv(index=False)
        assert np.array_equal(sc.read_data(text.encode()), values)
    people = sc.read_data(labelled("Max,20,30", "Moritz,21,31", "Mia,22,32", "Ole,1,2").encode())
    assert people.tolist() == [*VALUES.tolist(), [20, 30], [21, 31], [22, 32], [1, 2]]
    with_code = sc.read_data((CLEAN + "-9999,3\n").encode(), keep_codes=True)
    assert with_code.tolist() == [*VALUES.tolist(), [-9999, 3]]


def test_exclude_and_censoring():
    text = b"x,y,z,capped\n" + b"".join(
        b"%d.5,%d.25,%d.75,%s\n" % (k, k * 7 % 11, k * 3 % 7, b"yes" if k % 4 else b"no") for k in range(12)
    )
    table = sc.read_data(text + b"<0.2,>500,1.5,no\n", exclude=["z"], censored={"x": "capped"})
    assert table.columns == ("x", "y") and table[-1].tolist() == [0.2, 500]
    assert (table.censored["x"].sum(), table.censored["y"].sum(), table.left_censored["x"].sum()) == (9, 1, 1)


def test_compressed_files():
    raw = CLEAN.encode()
    tar = io.BytesIO()
    archive = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as out:
        entry = tarfile.TarInfo("d/a.csv")
        entry.size = len(raw)
        out.addfile(entry, io.BytesIO(raw))
    for packed in (gzip.compress(raw), bz2.compress(raw), lzma.compress(raw), tar.getvalue()):
        assert np.array_equal(sc.read_data(packed), VALUES)
        with pytest.raises(ValueError, match="cannot be unpacked"):
            sc.read_data(packed[:-40])
    with zipfile.ZipFile(archive, "w") as out:
        for name in ("one.csv", "two.csv", "README.txt"):
            out.writestr(name, raw)
    with pytest.raises(ValueError, match="--sheet"):
        sc.read_data(archive.getvalue())
    assert np.array_equal(sc.read_data(archive.getvalue(), sheet="two.csv"), VALUES)


def test_hidden_and_damaged_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("data")
    for row in [["a", "b"], *VALUES.tolist()]:
        sheet.append(row)
    sheet["XFD900000"] = " "
    book.active = 1
    book.save(tmp_path / "a.xlsx")
    assert np.array_equal(sc.read_data(tmp_path / "a.xlsx"), VALUES)
    raw = (tmp_path / "a.xlsx").read_bytes()
    start = raw.index(b"xl/worksheets/sheet2.xml") + 80
    for damaged in (raw[: len(raw) // 2], raw[:start] + bytes(40) + raw[start + 40 :]):
        with pytest.raises(ValueError, match="workbook cannot be read"):
            sc.read_data(damaged)


UNDER_A_CAP = """
import resource, sys, pyarrow.parquet, symcop as sc
sc.read_data
resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))
for path in sys.argv[1:]:
    try:
        print(sc.read_data(path).shape)
    except ValueError as error:
        print("limit" in str(error))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_limits_refuse_under_a_cap_on_memory(tmp_path):
    import pyarrow
    from pyarrow import parquet

    (tmp_path / "wide.txt").write_bytes(b"1 2\n" * 300 + (b"11 " * 14 + b"\n") * 1_450_000)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1,2\n" * 2**22, 1) * 100)
    text = pyarrow.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["x" * 10**6])
    a, b = np.random.default_rng(0).random((2, 50_000))
    parquet.write_table(
        pyarrow.table({"a": a, "b": b, "c": text}),
        tmp_path / "words.parquet",
        store_schema=False,
        dictionary_pagesize_limit=2**22,
        write_statistics=False,
    )
    shown = python(UNDER_A_CAP, *(tmp_path / name for name in ("wide.txt", "bomb.gz", "words.parquet")))
    assert shown.split("\n")[:3] == ["True", "True", "(50000, 2)"]


@pytest.mark.parametrize(
    "header, line",
    [
        ("Year,Mo,Dy,a,b", lambda k, a, b: f"{1990 + k // 3},{k * 5 % 12 + 1},{k * 7 % 28 + 1},{a},{b}"),
        ("ts,a,b", lambda k, a, b: f"{10**9 + 3600 * k + k * k % 7},{a},{b}"),
        ("a;b", lambda k, a, b: f"CHF {a};{b} EUR"),
        ("a;b", lambda k, a, b: f'="{a}";{b}'),
        ("a,b", lambda k, a, b: f"a,b\n{a},{b}" if k == 20 else f"{a},{b}"),
    ],
)
def test_more_ways_to_save_a_table(header, line):
    table = sc.read_data("\n".join([header, *(line(k, a, b) for k, (a, b) in enumerate(VALUES))]).encode())
    assert table.columns == ("a", "b") and np.array_equal(table, VALUES)
