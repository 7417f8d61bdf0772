"""Feed the formula parser random text. Each input must parse or get a FormulaError, and quickly."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from formula_fuzzer import is_read, random_text
from time_limit import OutOfTime, time_limit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--minutes", type=float, default=10, help="how long to run; 0 runs the first seed alone")
    parser.add_argument("--limit", type=float, default=3, help="CPU seconds that one input may take")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    end = time.monotonic() + 60 * arguments.minutes
    while not counts or time.monotonic() < end:
        seed = arguments.first + counts.total()
        text = random_text(seed)
        try:
            with time_limit(arguments.limit):
                outcome = "read" if is_read(text) else "refused"
        except (Exception, OutOfTime) as error:
            outcome = "failed"
            print(f"--first {seed} --minutes 0: {repr(error)[:100]} on {text!r}", flush=True)
        counts[outcome] += 1
    print(f"{counts.total()} inputs in {time.process_time():.0f} s of CPU: {dict(counts)}")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
