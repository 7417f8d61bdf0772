"""Words in place of numbers: some mean 0, the others are named in the error, and no dated row is lost for them."""

import numpy as np
import pandas as pd
import pytest

import symcop as sc

RNG = np.random.default_rng(1)
DAYS = pd.date_range("2001-01-01", periods=1500)
SURGE = RNG.gamma(2, size=1500).round(3)
FLOW = np.where(RNG.random(1500) < 0.3, RNG.gamma(2, 20, 1500).round(1) + 1, 0)
FLOW[:400] = FLOW[-8:] = 0


def csv(dates="%Y-%m-%d", sep=",", header=True, **columns):
    frame = pd.DataFrame({"date": DAYS.strftime(dates), **columns})
    return frame.to_csv(index=False, sep=sep, header=header).encode()


def worded(word, values=FLOW):
    return np.where(FLOW == 0, word, values.astype(str))


@pytest.mark.parametrize(
    ("word", "layout"),
    [
        ("Dry", {}),
        ("No flow", {"sep": ";"}),
        ("NIL", {"sep": "\t"}),
        ("dry", {"sep": " "}),
        ("Nil", {"dates": "%d %b %Y"}),
        ("Dry", {"header": False}),
    ],
)
def test_words_for_nothing_are_zero(word, layout):
    table = sc.read_data([csv(flow=worded(word), **layout), csv(surge=SURGE)])
    assert np.array_equal(table, np.column_stack([FLOW, SURGE]))
    notes = " ".join(table.notes)
    assert f"{word!r} was read as 0 ({np.sum(FLOW == 0):,} rows)" in notes
    assert "Skipped" not in notes


def test_dry_is_not_zero_for_a_level_a_label_or_if_the_user_says_so():
    with pytest.raises(ValueError, match="'level' has 'Dry' in row 2"):
        sc.read_data(csv(level=worded("Dry", 250 + SURGE), surge=SURGE))
    wet_days = np.sum(FLOW > 0)
    assert len(sc.read_data(csv(change=worded("nil", SURGE - 2), surge=SURGE))) == wet_days
    assert len(sc.read_data(csv(flow=worded("Dry"), surge=SURGE), na_values="Dry")) == wet_days
    labelled = sc.read_data(csv(soil=np.where(FLOW == 0, "Dry", "Wet"), flow=FLOW, surge=SURGE))
    assert labelled.columns == ("flow", "surge") and len(labelled) == len(DAYS)


def test_other_words_that_fill_a_column_are_named():
    for source in (csv(flow=worded("Ice"), surge=SURGE), [csv(flow=worded("Ice")), csv(surge=SURGE)]):
        with pytest.raises(ValueError, match=r"flow \(mostly words: 'Ice'\).*--na-values"):
            sc.read_data(source)
    assert "flow (mostly words: 'Ice')" in sc.read_data(csv(flow=worded("Ice"), a=SURGE, b=FLOW)).notes[0]


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("dates", ["%Y-%m-%d", "%d %b %Y"])
def test_dated_rows_at_either_end_are_no_titles_or_footnotes(header, dates):
    cells = SURGE.astype(str)
    cells[:31] = cells[-8:] = "Ice"
    text = csv(dates, header=header, a=cells, b=cells) + b"Retrieved 2020-01-31\n"
    table = sc.read_data(text, na_values="Ice", nan_policy="propagate")
    assert np.array_equal(table.dates, DAYS)
    assert table.notes[0] == f"Skipped as titles, totals or notes: row {len(text.splitlines())}."


def test_a_file_with_one_column_is_told_so():
    for text in (csv(surge=SURGE), pd.DataFrame({"surge": SURGE}).to_csv(index=False).encode()):
        with pytest.raises(ValueError, match="only one column of values, 'surge'") as error:
            sc.read_data(text)
        assert "--delimiter" not in str(error.value)


def test_between_spaces_a_last_date_without_values_is_a_gap():
    table = sc.read_data(csv(sep=" ", flow=FLOW, surge=SURGE) + b"2005-02-09 -\n")
    assert len(table) == len(DAYS) and "Dropped 1 of 1,501 rows" in table.notes[-1]
