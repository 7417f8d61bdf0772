"""Writing a file never loses the one that was there, and follows the suffix of its name."""

import errno
import os
import stat

import pytest
from openpyxl import load_workbook

import symcop as sc
from symcop.cli import main
from symcop.support.table_files import write_table

COPULA = sc.family("joe")(2.0)


def test_a_rewritten_file_keeps_its_permissions_and_its_links(tmp_path):
    real = tmp_path / "real.json"
    real.write_text("old")
    real.chmod(0o640)
    link = tmp_path / "link.json"
    link.symlink_to(real)
    sc.save(COPULA, link)
    assert link.is_symlink()
    assert sc.load(real) == COPULA
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_is_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "fit.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_is_full)
    with pytest.raises(OSError, match="No space left"):
        sc.save(COPULA, path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_an_output_never_replaces_the_input(tmp_path):
    text = "a,b\n" + "".join(f"{i * i % 17},{i * 7 % 23}\n" for i in range(30))
    path = tmp_path / "x.csv"
    path.write_text(text)
    assert main(["sample", "joe", "--tau", "0.5", "--data", str(path), "-o", str(path)]) == 2
    assert path.read_text() == text


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_a_sample_is_written_as_its_suffix_says(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    assert main(["sample", "joe", "--params", "theta=2", "-n", "60", "--seed", "1", "-o", str(path)]) == 0
    assert sc.read_data(path) == pytest.approx(COPULA.sample(60, 1))


def test_a_name_stays_text_in_a_workbook(tmp_path):
    path = tmp_path / "x.xlsx"
    write_table(path, ("=1+1", "007"), COPULA.sample(3, 1))
    header = load_workbook(path).active[1]
    assert [(cell.value, cell.data_type) for cell in header] == [("=1+1", "s"), ("007", "s")]
