"""Compare random valid generators with ball arithmetic: fuzz_generators.py COUNT [FIRST_SEED]."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_generators import check
from time_limit import OutOfTime, time_limit

SECONDS = 20
"""A formula that takes more CPU time than this counts as a failure."""


def main(count: int = 500, first: int = 0) -> int:
    points = failures = 0
    for seed in range(first, first + count):
        try:
            with time_limit(SECONDS):
                points += check(seed)
        except (Exception, OutOfTime) as error:
            failures += 1
            print(f"seed {seed}: {repr(error)[:400]}", flush=True)
    print(f"{count} formulas, {points} points compared, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
