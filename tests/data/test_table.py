"""A table keeps its names and its censoring flags in step with its rows."""

import copy
import pickle

import numpy as np
import pytest

from symcop.data.table import Table

VALUES = np.random.default_rng(0).lognormal(size=(12, 3))
HIGH, LOW = VALUES[:, 0] > 1, VALUES[:, 2] < 1


def table():
    return Table(VALUES, "abc", ["a note"], {"a": HIGH}, {"c": LOW}, {"garch": False})


@pytest.mark.parametrize("twin", [lambda t: pickle.loads(pickle.dumps(t)), copy.copy, copy.deepcopy, Table.copy])
def test_a_copy_keeps_everything(twin):
    again = twin(table())
    assert (again.columns, again.notes, again.reading) == (("a", "b", "c"), ("a note",), {"garch": False})
    assert np.array_equal(again.censored["a"], HIGH) and np.array_equal(again.left_censored["c"], LOW)


@pytest.mark.parametrize(
    "key", [np.s_[::-1], np.s_[3:9, ::-1], [5, 1, 1], VALUES[:, 1] > 1, np.s_[..., [2, 0]], np.s_[2:, ...]], ids=str
)
def test_flags_follow_their_rows(key):
    part = table()[key]
    assert np.array_equal(part.censored["a"], part["a"] > 1) and np.array_equal(part.left_censored["c"], part["c"] < 1)
    assert part.reading is None


def test_flags_are_never_left_astray():
    assert table()[:, 1:].censored == {}
    for rearranged in (table().T, np.sort(table(), axis=0)):
        assert not getattr(rearranged, "censored", {})
    assert np.array_equal(np.log(table()).censored["a"], HIGH)
    assert np.array_equal((-table()).left_censored["a"], HIGH) and list((-table()).censored) == ["c"]
    assert np.cos(9 * table()).censored == {}
    with pytest.raises(ValueError, match="read-only"):
        table().sort(axis=0)
    with pytest.raises(ValueError, match="one flag a row"):
        Table(VALUES, "abc", censored={"a": HIGH[1:]})
