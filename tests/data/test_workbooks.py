"""Excel's old format and OpenDocument. Each sample holds clean-prices.csv, newest first, on its second sheet."""

from pathlib import Path

import numpy as np
import pytest

import symcop as sc

FOLDER = Path(__file__).parent
SAMPLES = [FOLDER / "workbooks" / f"newest-first.{suffix}" for suffix in ("xls", "ods")]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.suffix)
def test_values_names_and_dates_are_those_of_the_text_file(path):
    wanted = sc.read_data(FOLDER / "files" / "clean-prices.csv", log_returns=True)
    found = sc.read_data(path, log_returns=True)
    assert np.array_equal(found, wanted) and np.array_equal(found.dates, wanted.dates)
    assert found.columns == wanted.columns and "Read the sheet 'Prices'." in found.notes
    assert np.array_equal(sc.read_data(path.read_bytes(), sheet=2, log_returns=True), wanted)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.suffix)
def test_a_file_that_was_cut_short_is_refused(path):
    content = path.read_bytes()
    with pytest.raises(ValueError, match="workbook cannot be read"):
        sc.read_data(content[: len(content) // 2])
