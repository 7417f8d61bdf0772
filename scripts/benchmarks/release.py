"""The default `compare`, and a call on one point, against an earlier commit, on one core. Needs git.

python scripts/benchmarks/release.py [--commit 5713c8f] [FILE ...] [--prices FILE ...]
"""

from timing import row, table  # isort: skip

import argparse
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import symcop as sc

ROOT = Path(__file__).parents[2]
COMPARE = """
import sys, time, numpy, symcop as sc
x, compare = numpy.load(sys.argv[1]), sc.compare
start = time.perf_counter()
compare(x, n_resamples=499, rng=1)
print(time.perf_counter() - start)
"""
ONE_POINT = """
import sys, timeit, symcop as sc
logpdf = sc.family(sys.argv[1])(2.0).logpdf
print(1e6 * min(timeit.repeat(lambda: logpdf([0.3, 0.6]), number=10, repeat=200)) / 10)
"""


def unpack(commit: str, folder: Path) -> None:
    archive = subprocess.run(
        ["git", "archive", commit, "symcop", "generated"], cwd=ROOT, check=True, capture_output=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    (folder / "generated").rename(folder / "symcop" / "generated")


def then_and_now(label: str, code: str, argument: object, earlier: Path) -> float:
    command, times = [sys.executable, "-c", code, str(argument)], []
    for folder in (earlier, ROOT):
        run = subprocess.run(command, cwd=folder, check=True, capture_output=True)
        times.append(float(run.stdout))
    row(label, *times, times[0] / times[1])
    return times[0] / times[1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="besides the sample data eustock")
    parser.add_argument("--prices", nargs="*", default=[], help="files that are taken as log-returns")
    parser.add_argument("--commit", default="5713c8f")
    arguments = parser.parse_args()
    tables = {"eustock": sc.datasets.eustock()}
    for path in (*arguments.files, *arguments.prices):
        tables[Path(path).stem] = sc.read_data(path, log_returns=path in arguments.prices)
    with tempfile.TemporaryDirectory() as name:
        unpack(arguments.commit, folder := Path(name))
        table("Work", arguments.commit, "Now", "Ratio")
        ratios = []
        for label, x in tables.items():
            np.save(folder / "x.npy", np.asarray(x))
            ratios.append(
                then_and_now(f"`compare`, {label}, {x.shape[0]:,} × {x.shape[1]}, s", COMPARE, folder / "x.npy", folder)
            )
        row("geometric mean", None, None, float(np.exp(np.mean(np.log(ratios)))))
        for family in ("clayton", "gumbel", "frank", "joe"):
            then_and_now(f"`logpdf` of one point, {family}, µs", ONE_POINT, family, folder)
