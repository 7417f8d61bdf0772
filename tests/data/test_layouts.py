"""Tables that are laid out in some other way than one header over one block of numbers."""

import gzip
import io
import json
import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from numpy.testing import assert_allclose
from pyarrow import parquet
from support import ROOT

import symcop as sc
from symcop.cli import main
from symcop.data.files import containers, limits
from symcop.support.table_files import write_table

VALUES = np.random.default_rng(2).lognormal(5, 1, (40, 2)).round(2)
FRAME = pd.DataFrame(VALUES, columns=["flow", "vol"])
CLEAN = FRAME.to_csv(index=False)
YEARS = range(1980, 2020)
DATED = FRAME.set_axis(pd.date_range("2020-01-01", periods=40))


def read(text, *columns, **options):
    return sc.read_data(text.encode(), *columns, **options)


def lines(header, line):
    return "\n".join([header, *(line(k, a, b) for k, (a, b) in enumerate(VALUES))]) + "\n"


def beside(left, right, gap=",,"):
    left, right = left.splitlines(), right.splitlines()
    width = left[0].count(",")
    left += ["," * width] * (len(right) - len(left))
    right += ["," * right[0].count(",")] * (len(left) - len(right))
    return "".join(f"{a}{gap}{b}\n" for a, b in zip(left, right))


SITES = ["Mill Creek", "Avon", "Little Elk River", "Gauge 12"]
QUANTILES = "period,quantile\n2,1.5\n5,2.5\n10,3.1\n50,4.7\n100,5.2\n"
XML_ROWS = "".join(
    "<Row>" + "".join(f'<Cell><Data ss:Type="Number">{x}</Data></Cell>' for x in row) + "</Row>"
    for row in [["flow", "vol"], *VALUES]
)
LAYOUTS = {
    **{
        f"marked {mark}": lines("flow;vol", lambda k, a, b, mark=mark: f"{a if k % 3 == 2 else mark % a};{b}")
        for mark in ["%s*", "%s E", "%s (p)", "%s†", "e%s", "%s[1]", "%s ep", "%s A:e", "%s^", "%s_e"]
        + ["%s (estimated)", "%s ice", "[%s]", "E%s", "$%s*"]
    },
    "all marked": lines("flow,vol", lambda k, a, b: f"{a}P,{b}*"),
    "marked with commas": lines("flow;vol", lambda k, a, b: f"{a}{'e' * (k < 9)};{b}".replace(".", ",")),
    "marks between spaces": lines("flow vol", lambda k, a, b: f"{a}{' e' * (k % 5 == 0)} {b}"),
    "a code in most rows": lines("flow,days,vol", lambda k, a, b: f"{a},{1 + (k % 17 == 0) + (k % 23 == 0)},{b}"),
    "grades of quality": lines(
        "flow,Grade,vol,QC2,Approval Level", lambda k, a, b: f"{a},{[10, 20, 50][k % 3]},{b},{k % 4},{800 + k % 3}"
    ),
    "a station's code": lines("ID,Date,flow,vol", lambda k, a, b: f"05BB001,{1980 + k}/03/15,{a},{b}"),
    "markdown": lines("| flow | vol |\n|---:|---:|", lambda k, a, b: f"| {a} | {b} |"),
    "psql": lines("  flow  |  vol\n--------+-------", lambda k, a, b: f" {a:6} | {b:6}") + "(40 rows)\n",
    "table beside dated rows": beside(DATED.to_csv(), "T,Q\n" + "".join(f"{k * k},{k}.5\n" for k in range(14)), ","),
    "appended files": FRAME[:25].to_csv(index=False) + FRAME[25:].to_csv(index=False),
    "met office": lines("yyyy,mm,flow,vol", lambda k, a, b: f"{2015 + k // 12},{k % 12 + 1},{a},{b}"),
    "unnamed calendar": lines("J,M,flow,vol", lambda k, a, b: f"{2015 + k // 12},{k % 12 + 1},{a},{b}"),
    "buoy": lines(
        "#YY MM DD hh mm flow vol\n#yr mo dy hr mn m/s m", lambda k, a, b: f"2020 01 {1 + k // 24} {k % 24} 50 {a} {b}"
    ),
    "years among quarters": lines(
        "when,flow,vol\n" + "\n".join(f"{2000 + k},{900 + k * k},{800 - k * k}" for k in range(10)),
        lambda k, a, b: f"{2000 + k // 4} Q{k % 4 + 1},{a},{b}",
    ),
    "years among months": lines(
        "year,period,flow,vol",
        lambda k, a, b: f"{2015 + k // 12},M{k % 12 + 1:02},{a},{b}" + f"\n{2015 + k // 12},M13,1,2" * (k % 12 == 11),
    ),
    "folded": beside(*(FRAME.set_axis(YEARS)[k : k + 20].to_csv(index_label="Year") for k in (0, 20)), ","),
    "one series a table": "\n".join(DATED[name].to_csv(index_label="date") for name in FRAME),
    "titled series": "".join(f"{name}\n" + DATED[name].to_csv(index_label="date", header=["x"]) for name in FRAME),
    "json series": json.dumps(
        [{"name": name, "data": [[f"{day:%F}", x] for day, x in DATED[name].items()]} for name in FRAME]
    ),
    "quarters under years": FRAME.set_axis(
        [[YEARS[k // 4] if k % 4 == 0 else "" for k in range(40)], ["Q1", "Q2", "Q3", "Q4"] * 10]
    ).T.to_csv(),
    "fiscal years across": FRAME.set_axis([f"FY{year % 100:02}" for year in YEARS]).T.to_csv(),
    "lettered labels": lines("plot,flow,vol", lambda k, a, b: f"{k * 7 % 31}{'ABC'[k % 3]},{a},{b}"),
    "two codes": lines("flow,QN_3,vol,Q_vol", lambda k, a, b: f"{a},{k * k % 5},{b},{[0, 1, 9, 0][k % 4]}"),
    "unnamed codes": lines("flow,x,vol", lambda k, a, b: f"{a},{[1, 3, 9, 3][k % 4]},{b}"),
    "sparse remarks": lines("flow,vol,note", lambda k, a, b: f"{a},{b},{'' if k % 9 else k + 0.5}"),
    "sparse mixed codes": lines("flow\tvol\tx", lambda k, a, b: f"{a}\t{b}\t" + {3: "2", 9: "5,C", 12: "6"}.get(k, "")),
    "table at the right": beside(CLEAN, QUANTILES),
    "table at the left": beside(QUANTILES, CLEAN),
    "table lower down": beside(CLEAN, ",\n" * 9 + QUANTILES),
    "table with no gap": beside(CLEAN, QUANTILES, ","),
    "spacer column": lines("flow,,vol", lambda k, a, b: f"{a},,{b}"),
    "table below": CLEAN + "\nReturn levels\n" + QUANTILES,
    "table above": QUANTILES + "\nPeaks\n" + CLEAN,
    "pages": "Peaks\n" + CLEAN.replace(f"\n{VALUES[20, 0]},", f"\n\nPage 2\nPeaks\nflow,vol\n{VALUES[20, 0]},"),
    "fixed": lines(f"{'Site name':20}    flow      vol", lambda k, a, b: f"{SITES[k % 4]:20}{a:8.2f}{b:9.2f}"),
    "fixed, titled": "Peaks from 1980 to 2019\n\n"
    + lines(f"flow     vol      Site\n{'-' * 8} {'-' * 8} ----", lambda k, a, b: f"{a:<9}{b:<9}{SITES[k % 4]}"),
    "fixed, blank cells": lines(
        "    flow code      vol", lambda k, a, b: f"{a:8.2f} {'' if k % 4 else 'ice':4}{b:9.2f}"
    ),
    "fixed, numbered sites": lines(
        "Site          flow      vol", lambda k, a, b: f"Gauge {k * 7 % 9}   {a:8.2f}{b:9.2f}"
    ),
    "fixed, unnamed labels": lines(f"{'':16}    flow     vol", lambda k, a, b: f"{SITES[k % 3]:16} {a:07.2f} {b:7.2f}"),
    "fixed, from pandas": FRAME.assign(site=SITES * 10).to_string(),
    "years across": FRAME.set_axis(YEARS).T.to_csv(),
    "years across, dressed": "Source: a bank\n"
    + FRAME.set_axis([f"{year} [YR{year}]" for year in YEARS]).T.reset_index().assign(unit="m").to_csv(index=False),
    "years across, with a total": FRAME.assign(Total=VALUES.sum(1)).set_axis(YEARS).T.to_csv(),
    "usgs": "# Peaks of site 0123, 1980 to 2019\n#\n"
    + lines(
        "agency_cd\tpeak_dt\tflow\tpeak_cd\tvol\tag_cd\n5s\t10d\t8s\t33s\t8n\t27s",
        lambda k, a, b: f"USGS\t{1980 + k}-0{k % 9 + 1}-15\t{a}\t{'' if k % 7 else 5}\t{b}\t",
    ),
    "dates across": DATED.T.to_csv(),
    "series in rows": FRAME.T.to_csv(header=False),
    **{f"json {orient}": FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")},
    "json dated": DATED.to_json(date_format="iso"),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json columns": json.dumps({"units": ["m3/s", "hm3"], "site": "Avon", **FRAME.to_dict("list")}),
    "json wrapped": json.dumps({"status": {"ok": True}, "result": {"rows": FRAME.to_dict("records")}}),
    "json header row": json.dumps([["flow", "vol"], *VALUES.tolist()]),
    "json texts": FRAME.astype(str).to_json(orient="records"),
    "page": "<!DOCTYPE html><html><style>td{}</style><table><tr><td>Menu<td>Home</table>" + DATED.to_html(),
    "page, sloppy": "<TABLE><tr><td colspan=2>Peaks"
    + lines("<tr><th>flow<th>vol", lambda k, a, b: f"<tr><td>&nbsp;{a}{'<sup>1</sup>' * (k == 3)}<td><b>{b}</b>"),
    "page, spanned rows": "<table>"
    + lines("<tr><th>site<th>flow<th>vol", lambda k, a, b: f"<tr>{'' if k % 4 else '<td rowspan=4>x'}<td>{a}<td>{b}"),
    "excel xml": f'<?xml version="1.0"?><Workbook><Worksheet><Table>{XML_ROWS}</Table></Worksheet></Workbook>',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_table_in_another_layout(layout):
    table = read(LAYOUTS[layout])
    assert table.columns == ("flow", "vol")
    assert_allclose(table, VALUES, rtol=1e-12)


def test_marks_are_noted_but_scales_and_names_are_no_marks():
    assert "27 with '*'" in read(LAYOUTS["marked %s*"]).notes[0]
    with pytest.raises(ValueError, match="'5k' in row 42"):
        read(CLEAN + "5k,3\n")
    for header in ("2Y,10Y", "1d,5d", "P,T"):
        table = read(CLEAN.replace("flow,vol", header))
        assert table.columns == tuple(header.split(",")) and len(table) == 40


def test_a_trace_lies_between_nothing_and_the_least_measured():
    rain = ["T", "0.0", "0.1", "T", "2.4", "Tr", "0.00T", "t"]
    table = read(lines("rain,snow", lambda k, a, b: f"{rain[k % 8]},{rain[3 * k % 8]}"))
    assert table.shape == (40, 2) and table["rain"][:4].tolist() == [0.05, 0, 0.1, 0.05]
    assert len(read(lines("rain,vol", lambda k, a, b: f"{[a, 'T', 'M', b][k % 4]},{b}"))) == 30
    assert read(lines("ok,flow,vol", lambda k, a, b: f"{'TTF'[k % 3]},{a},{b}")).columns == ("flow", "vol")


def test_counts_and_grades_are_no_codes():
    counts = np.random.default_rng(1).poisson(0.7, 40)
    assert read(FRAME.assign(claims=counts, grade=np.arange(40) % 5 + 1).to_csv(index=False)).shape == (40, 4)


def test_an_error_carries_the_notes(capsys, tmp_path):
    text = lines("flow,vol,x", lambda k, a, b: f"{a},{b},{'' if k % 20 else k + 1}")
    (tmp_path / "a.csv").write_text(text)
    assert main(["fit", str(tmp_path / "a.csv"), "gumbel", "--columns", "flow,vol,x"]) == 2
    assert "38 in 'x'" in capsys.readouterr().err


HALVES = [FRAME[:25].to_csv(index=False), FRAME[25:].to_csv(index=False)]
BY_YEAR = [part.set_axis(YEARS[: len(part)]).to_csv(index_label="year") for part in (FRAME[:25], FRAME[25:])]


@pytest.mark.parametrize(
    "text",
    [
        "Upper\n" + HALVES[0] + "Lower\n" + HALVES[1],
        "Gauge 1\n" + HALVES[0] + "\n\nGauge 2\n" + HALVES[1],
        "Upper\n" + HALVES[0] + "\nLower\n" + HALVES[1].removeprefix("flow,vol\n"),
        "Station,1234\n" + HALVES[0] + "\nStation,5678\n" + HALVES[1],
        "2019\n" + HALVES[0] + "2020\n" + HALVES[1],
        "# Upper\n" + HALVES[0] + "# Lower\n" + HALVES[1],
        HALVES[0] + "\n" + HALVES[1],
        HALVES[0] + "\nLower\n" + HALVES[1].removeprefix("flow,vol\n"),
        BY_YEAR[0] + BY_YEAR[1],
        BY_YEAR[0] + "\n" + BY_YEAR[1].removeprefix("year,flow,vol\n"),
        beside(*HALVES),
        FRAME[:25].to_html(index=False).replace("<thead>", "<tr><td>Upper")
        + FRAME[25:].to_html(index=False).replace("<thead>", "<tr><td>Lower"),
    ],
    ids=range(12),
)
def test_tables_of_like_size_are_refused_until_one_is_chosen(text):
    with pytest.raises(ValueError, match="2 tables.*--table"):
        read(text)
    assert np.array_equal(read(text, table=1), VALUES[:25]) and np.array_equal(read(text, table="2"), VALUES[25:])
    assert np.array_equal(read(text, table="all"), VALUES)
    with pytest.raises(ValueError, match="no table 3"):
        read(text, table=3)


def test_a_short_column_cuts_no_rows_in_silence():
    short = FRAME.flow[:25].mul(2).to_csv(index=False, header=["x"])
    with pytest.raises(ValueError, match="2 tables"):
        read(beside(CLEAN, short))
    assert "'x' (--exclude), 40 rows would remain" in read(beside(CLEAN, short, ",")).notes[-1]


def test_words_in_the_first_dated_rows_are_no_header():
    text = lines("year,flow,vol", lambda k, a, b: f"{1980 + k},{a},{b}" if k > 1 else f"{1980 + k},Ice,Eqp")
    with pytest.raises(ValueError, match="'flow' has 'Ice' in row 2"):
        read(text)
    assert np.array_equal(read(text, na_values=["Ice", "Eqp"]), VALUES[2:])


def test_whole_numbers_may_all_be_marked_and_a_code_may_touch_its_neighbour():
    marked = read(lines("flow,vol", lambda k, a, b: f"{a:.0f}{'eA'[k % 2]},{b}"))
    assert np.array_equal(marked["flow"], VALUES[:, 0].round())
    touching = lines("   flow    vol", lambda k, a, b: f"{a:7.2f}{-999.99 if k == 7 else b:7.2f}")
    after_year = lines("year  flow    vol", lambda k, a, b: f"{1980 + k}{-9999999 if k == 7 else a:8} {b:7}")
    for text in (touching, after_year):
        assert np.array_equal(read(text), np.delete(VALUES, 7, axis=0))


def test_codes_that_must_be_taken_are_pointed_out():
    assert "'flag' seems to hold codes" in read(lines("flow,flag", lambda k, a, b: f"{a},{k % 3}")).notes[0]


def test_pooled_tables_are_matched_by_their_headers():
    assert np.array_equal(read(HALVES[0] + FRAME[25:][["vol", "flow"]].to_csv(index=False), table="all"), VALUES)


def test_sheets_of_one_series_each_are_joined(tmp_path):
    with pd.ExcelWriter(tmp_path / "x.xlsx", engine="openpyxl") as book:
        for name, rows in (("flow", slice(3, None)), ("vol", slice(None, None, -1))):
            DATED[name][rows].to_excel(book, sheet_name=name, header=["value"], index_label="date")
    table = sc.read_data(tmp_path / "x.xlsx")
    assert table.columns == ("flow", "vol") and np.array_equal(table, VALUES[3:])


def test_a_table_of_frequencies_keeps_its_grid():
    grid = "a,b,n\n" + "".join(f"{a},{b},{1 + a * b % 7}\n" for a in range(8) for b in range(8))
    assert read(grid, weights="n").columns == ("a", "b")


def test_tables_with_other_columns_are_never_pooled():
    for table in (None, "all"):
        with pytest.raises(ValueError, match="tables"):
            read(HALVES[0] + HALVES[1].replace("flow,vol", "rain,surge"), table=table)


def test_years_as_variables_are_kept_unless_rows_are_named():
    frame = pd.DataFrame(np.random.default_rng(0).random((30, 8)).round(3), columns=range(2001, 2009))
    text = frame.set_axis([f"site {chr(65 + k)}" for k in range(30)]).to_csv(index_label="site")
    assert read(text).shape == (30, 8) and "transposed" in read(text).notes[0]
    assert np.array_equal(read(text, ["site A", "site C"]), frame.iloc[[0, 2]].T)


def test_numbers_that_run_together_are_refused():
    no_gutter = lines("Site name        a   b", lambda k, a, b: f"{SITES[k % 4]:17}{[7, 1234][k % 2]} {100 + k}")
    with pytest.raises(ValueError, match="do not line up"):
        read(no_gutter, delimiter="fixed")


@pytest.mark.parametrize("delimiter", ["fixed", None])
def test_first_rows_that_do_not_line_up_are_not_taken_for_a_header(delimiter):
    text = lines("Site name      a   b", lambda k, a, b: f"{SITES[k % 4]:17}{k * k} {100 + k * 37 % 90}")
    with pytest.raises(ValueError, match="do not line up" if delimiter else "set --delimiter"):
        read(text, delimiter=delimiter)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"a": 1, "b": 2}, {"a": ', "JSON cannot be read"),
        ('{"a": 1}', "JSON holds no table"),
        ('{"a": [1, 2, 3, 4], "b": [1, 2, 3]}', "differ in length"),
        ("[" * 5000 + "]" * 5000, "nested too deeply"),
        ("<html><body>Please sign in</body></html>", "HTML"),
    ],
    ids=range(5),
)
def test_the_cause_is_named(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_our_own_json_is_read_back(tmp_path):
    write_table(tmp_path / "x.json", ["flow", "vol"], VALUES)
    assert np.array_equal(sc.read_data(tmp_path / "x.json"), VALUES)


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_dates_stored_as_changes_order_the_rows_and_long_texts_are_left(encoding):
    frame = DATED.reset_index(names="day").astype({"day": str})[::-1].assign(essay="x" * 10_000)
    content = io.BytesIO()
    encodings = dict.fromkeys(["day", "essay"], encoding)
    table = pyarrow.Table.from_pandas(frame, preserve_index=False)
    parquet.write_table(table, content, use_dictionary=False, column_encoding=encodings, row_group_size=15)
    found = sc.read_data(content.getvalue(), log_returns=True)
    assert_allclose(found, np.diff(np.log(VALUES), axis=0))
    assert "essay" in found.notes[0]


def test_a_row_of_zeros_among_returns_is_no_total():
    returns = np.random.default_rng(0).normal(0.002, 0.01, (500, 2))
    returns[-4] = 0
    assert np.array_equal(read(pd.DataFrame(returns, columns=["a", "b"]).to_csv(index=False)), returns)


def test_a_workbook_keeps_infinity(tmp_path):
    for rows in (np.array([[np.inf, -np.inf, 1.5]]), [[math.inf, -math.inf, 1.5]]):
        write_table(tmp_path / "x.xlsx", "abc", rows)
        assert list(openpyxl.load_workbook(tmp_path / "x.xlsx").active.values)[1] == ("inf", "-inf", 1.5)
    assert pd.read_excel(tmp_path / "x.xlsx", engine="calamine").iloc[0].tolist() == [np.inf, -np.inf, 1.5]


def test_the_manual_gives_the_limit_that_a_compressed_file_meets(monkeypatch):
    manual = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    assert f"{limits.MAX_BYTES >> 20} MB, and so may the file inside a gz" in manual
    monkeypatch.setattr(containers, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match=re.escape("unpacked file is larger than the limit of 1 MB")):
        sc.read_data(gzip.compress(b"1,2\n" * 2**19))
