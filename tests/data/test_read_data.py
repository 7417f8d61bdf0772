"""Text in many encodings and styles, workbooks, limits, and errors that name their cause."""

import datetime
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import symcop as sc
from symcop.data.files import containers

VALUES = (np.random.default_rng(0).lognormal(6, 2, (30, 2)) * [1, -1]).round(2)
DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(k) for k in range(30)]


def text(delimiter=",", cell="{:.2f}".format, header=("Date", "Größe", "b"), first=lambda k: DAYS[k].isoformat()):
    rows = [[first(k), *map(cell, row)] for k, row in enumerate(VALUES)]
    if header:
        rows.insert(0, header)
    return "".join(delimiter.join(row) + "\n" for row in rows)


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "plain": text().encode(),
    "mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without mark": text().encode("utf-16-be"),
    "legacy": text().encode("cp1252"),
    "old mac": text().replace("\n", "\r").encode(),
    "german": text(";", german, first=lambda k: f"{DAYS[k]:%d.%m.%Y}").encode("cp1252"),
    "french": text("\t", lambda x: german(x).replace(".", "\xa0")).encode(),
    "quoted thousands": text(",", '"{:,.2f}"'.format).encode(),
    "accounting": text(",", lambda x: f'"${x:,.2f}"' if x > 0 else f'"(${-x:,.2f})"').encode(),
    "percent": text(",", lambda x: f"{100 * x:.0f}%").encode(),
    "titles": ("Claims, 1980 to 1990\nReport,2024,\n,,\n" + text() + "\nTotal,1,2\nSource: us\n").encode(),
    "hint": ("sep=|\n" + text("|")).encode(),
    "spaces": text("  ", "{:12.2f}".format).encode(),
    "empty rows": text().replace("\n", "\n\n").encode(),
    "row numbers": text(header=("", "Größe", "b"), first=str).encode(),
    "r row names": text(" ", header=('"Größe"', '"b"'), first=lambda k: f'"{k + 1}"').encode(),
    "compact dates": text(first=lambda k: f"{DAYS[k]:%Y%m%d}").encode(),
    "missing": (text().replace("b\n", "b\n2019-12-30,NA,1\n2019-12-31,2,#N/A\n") + "2021-01-01,-,\n").encode(),
}


@pytest.mark.parametrize("kind", SAVED)
def test_text_however_it_was_saved(kind):
    table = sc.read_data(SAVED[kind])
    assert table.columns == ("Größe", "b") and np.array_equal(table, VALUES)


def test_headers():
    assert np.array_equal(sc.read_data(text(header=()).encode()), VALUES)
    assert sc.read_data(pd.DataFrame(VALUES).to_csv(index=False).encode()).columns == ("0", "1")
    assert sc.read_data(text(header=("Date", "10", "30")).encode()).columns == ("10", "30")
    assert sc.read_data(text(header=("Дата", "Убыток", "Прибыль")).encode("cp1251")).columns == (
        "Убыток",
        "Прибыль",
    )
    assert sc.read_data(text().encode(), ["b", 2]).columns == ("b", "Größe")


def test_workbooks_and_parquet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    for row in [
        ["Title"],
        [],
        [None, "Date", "a", "b"],
        *([None, day, a, str(b)] for day, (a, b) in zip(DAYS, VALUES)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    pd.DataFrame(VALUES, pd.to_datetime(DAYS), ["a", "b"]).to_parquet(tmp_path / "a.parquet")
    for table in map(sc.read_data, (tmp_path / "a.xlsx", tmp_path / "a.parquet")):
        assert table.columns == ("a", "b") and np.array_equal(table, VALUES)
    book.copy_worksheet(sheet)["XFD1048576"] = None
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        sc.read_data(tmp_path / "a.xlsx")


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    for source in (tmp_path / "far.xlsx", b"1,2\n" * 2_000_001, b"1.5," * 3000 + b"\n"):
        with pytest.raises(ValueError, match="the limits are"):
            sc.read_data(source)
    monkeypatch.setattr(containers, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than the limit"):
        sc.read_data(tmp_path / "far.xlsx")


def test_returns():
    lines = text(cell=lambda x: f"{abs(x):.2f}").splitlines(keepends=True)
    for rows in (lines[1:], lines[:0:-1]):
        assert_allclose(
            sc.read_data("".join(lines[:1] + rows).encode(), log_returns=True),
            np.diff(np.log(np.abs(VALUES)), axis=0),
        )


def test_garch_removes_volatility_clusters():
    path = sc.datasets.files(sc.datasets) / "eustock.csv"

    def warnings(**options):
        return sc.compare(sc.read_data(path, **options), "frank", []).warnings

    assert "prices" in warnings()[0]
    assert "Volatility" in warnings(log_returns=True)[0]
    assert not warnings(log_returns=True, garch=True)
    assert "Heavy ties" in sc.compare(sc.datasets.danish().round(), "frank", []).warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text().replace(f"{VALUES[4, 0]:.2f}", "oops"), {}, "'Größe' has 'oops' in row 6"),
        (text().replace(f"{VALUES[0, 0]:.2f}", "oops"), {}, "'Größe' has 'oops' in row 2"),
        (text(";", lambda x: f"{1 + abs(x) % 9:.3f}".replace(".", ",")), {}, "--decimal"),
        (text(",", german), {}, "fields"),
        (text(",", "{:,.2f}".format), {}, "fields"),
        (text().replace("2020-01-05", '"2020-01-05'), {}, "quotation"),
        (text() + "2021-01-01,,3\n", {"missing": "error"}, "row 32"),
        (text(), {"log_returns": True}, "positive prices"),
        (text(), {"columns": ["b", "c"]}, "no column 'c'"),
        (text(), {"sheet": 1}, "not a workbook"),
        ("", {}, "no rows"),
        ("a\n1\n2.5\n", {}, "at least two"),
        ("PK\x03\x04 broken", {}, "workbook cannot be read"),
    ],
    ids=lambda value: re.sub(r"\W", "", str(value))[-14:],
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        sc.read_data(content.encode(), **options)


AMOUNTS = np.abs(VALUES)


def table_of(header, line):
    return "\n".join([header, *(line.format(day=day, a=a, b=b) for day, (a, b) in zip(DAYS, AMOUNTS))]).encode()


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("flow,vol", "{a} cfs,{b}"),
        ("vol,flow", "{b},{a:.0f} cfs"),
        ("flow,vol", "{a} cfs,{b} mm"),
        ("flow,vol", "{a}cfs,{b}mm"),
        ("flow;vol", "{a} m³/s;{b} °C"),
        ("flow\tvol", "{a} m3/s\t{b}"),
        ("flow,vol", '"{a:,.1f} cubic feet",{b}'),
        ("flow,vol", "${a}k,{b}"),
        ("date,flow,vol", "{day},{a} cfs,{b} mm"),
    ],
)
def test_numbers_with_units_are_named_as_the_cause(header, line):
    for options in ({}, {"columns": ["flow", "vol"]}):
        with pytest.raises(ValueError, match="^column 'flow' has '.+' in row 2, which is a number with a unit"):
            sc.read_data(table_of(header, line), **options)


def test_units_between_spaces_in_one_cell_or_beside_enough_other_columns():
    with pytest.raises(ValueError, match=f"row 2 has '{AMOUNTS[0, 0]} cfs', which is a number with a unit"):
        sc.read_data(table_of("flow vol", "{a} cfs {b} mm"))
    with pytest.raises(ValueError, match="'12 cfs' in row 32, which is a number with a unit"):
        sc.read_data(table_of("flow,vol", "{a},{b}") + b"\n12 cfs,3")
    table = sc.read_data(table_of("peak,flow,vol", "{a} cfs,{a},{b}"))
    assert np.array_equal(table, AMOUNTS)
    assert table.notes == ("Set aside: peak (numbers with units in the cells).",)


@pytest.mark.parametrize("label", ["{day:%d %b}", "{day:%d}th", "{day:%I %p}", "{day.day} {day:%A} Road"])
def test_dates_and_labels_that_start_with_a_number_have_no_unit(label):
    with pytest.raises(ValueError, match=r"at least two.*\(dates or text\)"):
        sc.read_data(table_of("label,flow", label + ",{a}"))


def test_a_constant_limit_that_is_in_use_is_not_called_constant():
    table = sc.read_data(table_of("flow,vol,limit", "{a},{b},1000"), censored={"flow": "limit"})
    assert table.notes == ("Set aside: limit (used as limits).",)
    assert np.array_equal(table.censored["flow"], AMOUNTS[:, 0] >= 1000)
