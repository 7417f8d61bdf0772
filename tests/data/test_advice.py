"""Notes and warnings say what suits the data at hand."""

import re

import numpy as np
import pandas as pd
import pytest

import symcop as sc
from symcop.data.preparation import prepare

RNG = np.random.default_rng(3)
LOSS, EXPENSE = RNG.lognormal(10, 1, (2, 300)).round()
LIMIT = RNG.choice([25_000, 100_000, 500_000, -99], 300)
CAPPED = (LIMIT > 0) & (LOSS >= LIMIT)
CLAIMS = pd.DataFrame({"alae": EXPENSE, "loss": np.where(CAPPED, LIMIT, LOSS), "limit": LIMIT, "censored": 1 * CAPPED})


def read(frame, **options):
    return sc.read_data(frame.to_csv(index=False).encode(), **options)


def warnings_of(x):
    return " ".join(prepare(x).warnings)


@pytest.mark.parametrize("marks", ["censored", "limit"])
def test_limits_are_set_aside_and_the_hint_works(marks):
    frame = CLAIMS if marks == "censored" else CLAIMS.drop(columns="censored")
    table = read(frame)
    assert table.shape == (300, 2) and f"--censored loss={marks}" in table.notes[-1]
    followed = read(frame, censored={"loss": marks})
    assert np.array_equal(followed.censored["loss"], CAPPED) and "--censored" not in " ".join(followed.notes)


def test_a_remark_of_less_than_hints_at_left_censoring():
    frame = pd.DataFrame({"zinc": LOSS, "lead": EXPENSE, "lead remark": np.where(CAPPED, "<", "")})
    assert "--left-censored 'lead=lead remark'" in read(frame).notes[-1]


def test_only_prices_get_the_advice_for_prices():
    frame = CLAIMS[["loss", "alae"]]
    for order in (CLAIMS.sort_values(["limit", "loss"]).index, np.argsort(LOSS * EXPENSE), np.argsort(LOSS + EXPENSE)):
        said = warnings_of(frame.loc[order])
        assert "sorted" in said and "prices" not in said
    assert "log-returns" in warnings_of(sc.datasets.eustock(prices=True)[:300])


def test_a_frames_year_column_is_pointed_out():
    frame = pd.DataFrame({"Year": np.arange(1720, 2020), "flow": LOSS, "vol": EXPENSE})
    for rows in (frame, frame.sample(frac=1, random_state=1), frame.assign(Year=frame.Year // 3 + 1300)):
        assert "'Year' seems to hold dates" in str(sc.fit(rows, "gaussian"))
    assert "'limit' seems to hold policy terms" in warnings_of(CLAIMS)
    assert not warnings_of(frame[["flow", "vol"]].rank() - 1)


LINES = pd.DataFrame(np.random.default_rng(4).lognormal(3, 1.5, (200, 4)), columns=list("abcd"))


def totals_in(table):
    return re.findall(r"Column '(\w+)' is the sum of", " ".join(table.notes))


@pytest.mark.parametrize("order", ["a b c all d", "all d c b a", "a all d b c"])
@pytest.mark.parametrize("written", ["%.0f", "%.2f", "%.6g", "%.17g"])
def test_a_total_is_pointed_out_wherever_it_stands_and_however_it_is_rounded(order, written):
    frame = LINES.assign(all=LINES.a + LINES.b + LINES.c)[order.split()]
    frame.loc[5, "b"] = np.nan
    table = sc.read_data(frame.to_csv(index=False, float_format=written).encode())
    assert list(table.columns) == order.split()
    assert totals_in(table) == ["all"]
    assert "'all' is the sum of" in warnings_of(table)


def test_subtotals_and_totals_of_gains_and_losses_are_pointed_out():
    gains = LINES - LINES.mean()
    frame = gains.assign(all=gains.sum(axis=1), ab=gains.a + gains.b, cd=gains.c + gains.d)
    for order in (frame.columns, frame.columns[::-1]):
        assert sorted(totals_in(read(frame[order]))) == ["ab", "all", "cd"]


def test_the_answers_warn_of_a_total_until_it_is_excluded():
    frame = LINES[["a", "b"]].assign(total=LINES.a + LINES.b)
    for x in (frame, read(frame)):
        model = sc.fit_joint(x, "gaussian", "lognormal").model
        assert "'total' is the sum of 'a' and 'b'" in " ".join(model.about.notes)
    without = read(frame, exclude=["total"])
    assert not totals_in(without) and not warnings_of(without)


def test_columns_that_only_come_near_a_sum_are_no_totals():
    rng = np.random.default_rng(5)
    near = LINES.assign(e=(LINES.a + LINES.b) * rng.uniform(0.99, 1.01, 200)).round(2)
    counts = pd.DataFrame(rng.integers(0, 3, (200, 2)), columns=["a", "b"])
    counts["c"] = counts.a + counts.b + rng.integers(-1, 2, 200)
    for frame in (near, counts):
        assert not totals_in(read(frame)) and "sum" not in warnings_of(frame)


def test_only_returns_get_the_advice_for_returns():
    returns = sc.datasets.eustock()
    assert "GARCH" in warnings_of(returns)
    said = warnings_of(np.exp(100 * returns))
    assert "come in runs" in said and "GARCH" not in said
