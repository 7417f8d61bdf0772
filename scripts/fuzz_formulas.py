"""Try random special functions, bivariate formulas, kinks, trees and spellings: fuzz_formulas.py COUNT [FIRST_SEED]."""

import sys
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_formulas import KINDS, check
from time_limit import OutOfTime, time_limit

SECONDS = 90


def main(count: int = 300, first: int = 0) -> int:
    failures = 0
    for seed in range(first, first + count):
        start, verdict = time.process_time(), "ok"
        try:
            with time_limit(SECONDS):
                check(seed)
        except (Exception, OutOfTime) as error:
            failures += 1
            places = [f"{frame.name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)[2:14]]
            verdict = f"{repr(error)[:300]} at {' '.join(places)} in {getattr(error, '__notes__', '')}"
        print(
            f"seed {seed}, {KINDS[seed % len(KINDS)].__name__}, {time.process_time() - start:.1f} s: {verdict}",
            flush=True,
        )
    print(f"{count} formulas, {failures} failures")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
