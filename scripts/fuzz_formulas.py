"""Try random special functions, bivariate formulas, kinks, trees and spellings: fuzz_formulas.py COUNT [FIRST_SEED]."""

import sys
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_formulas import check, kind_of
from time_limit import OutOfTime, time_limit

SECONDS = 90
"""A formula that takes more CPU time than this counts as a failure."""


def failure_of(seed: int) -> str | None:
    """What went wrong with this seed's formula and where, or None."""
    try:
        with time_limit(SECONDS):
            check(seed)
    except (Exception, OutOfTime) as error:
        frames = traceback.extract_tb(error.__traceback__)[2:14]  # the first two are this function and `check`
        places = " ".join(f"{frame.name}:{frame.lineno}" for frame in frames)
        return f"{error!r:.300} at {places} in {getattr(error, '__notes__', '')}"
    return None


def main(count: int = 300, first: int = 0) -> int:
    failures = 0
    for seed in range(first, first + count):
        start = time.process_time()
        failure = failure_of(seed)
        seconds = time.process_time() - start
        if failure:
            failures += 1
        print(f"seed {seed}, {kind_of(seed).__name__}, {seconds:.1f} s: {failure or 'ok'}", flush=True)
    print(f"{count} formulas, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
