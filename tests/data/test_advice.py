"""Notes and warnings say what suits the data at hand."""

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
