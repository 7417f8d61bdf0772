"""Whole jobs against an earlier commit, in CPU seconds on one core. Needs git.

python scripts/benchmarks/release.py [--commit 3676ff9] [--select FILE ...] [--risk FILE ...]
"""

from timing import row, table  # isort: skip

import argparse
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
SYMCOP = ("-m", "symcop")
REPLICATE = """
import sys, time, symcop as sc

def seconds(count):
    start = time.process_time()
    sc.gof_test(sc.datasets.danish(), sys.argv[1], "sn", n_resamples=count, rng=1)
    return time.process_time() - start

seconds(99)
print(1e3 * (seconds(1098) - seconds(99)) / 999)
"""


def unpack(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit, "symcop", "generated"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    (folder / "generated").rename(folder / "symcop" / "generated")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)


def run(source, *words):
    """What a new process with an empty cache prints, and its CPU time. Python finds symcop in `source` first."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"SYMCOP_CACHE": cache}
        done = subprocess.run([sys.executable, *words], cwd=source, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def replicate(source, family, scratch):
    return float(run(source, "-c", REPLICATE, family)[0])


def select(source, data, scratch):
    return run(source, *SYMCOP, "select", data, "--seed", "1", "--report", scratch / "report.html")[1]


def risk(source, data, scratch):
    run(source, *SYMCOP, "model", data, "--save", scratch / "model.json")
    return run(source, *SYMCOP, "risk", scratch / "model.json", "--var", "0.99", "--seed", "1")[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="3676ff9")
    parser.add_argument("--select", nargs="*", default=[], type=os.path.abspath, help="besides the sample data")
    parser.add_argument("--risk", nargs="*", default=[], type=os.path.abspath)
    arguments = parser.parse_args()
    jobs = [("A replicate of `sn`, ms", replicate, name) for name in ("bb8", "bb10", "tawn", "gaussian+joe")]
    jobs += [("`select --report`, s", select, data) for data in ("danish", "eustock", *arguments.select)]
    jobs += [("`risk --var 0.99`, s", risk, data) for data in arguments.risk]
    with tempfile.TemporaryDirectory() as name:
        earlier = Path(name)
        unpack(arguments.commit, earlier)
        table("Work", "On", arguments.commit, "Now", "Ratio")
        for label, job, subject in jobs:
            then, now = (job(source, subject, Path(tempfile.mkdtemp(dir=earlier))) for source in (earlier, ROOT))
            row(label, Path(subject).stem, then, now, then / now)


if __name__ == "__main__":
    main()
