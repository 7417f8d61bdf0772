"""What tests in several folders share."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import symcop as sc

ROOT = Path(__file__).parent.parent
FROZEN = ROOT / "tests" / "frozen"
R_NAMES = {"normal": "gaussian", "t": "t(df=4)"}


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def dataset(name):
    return getattr(sc.datasets, name)()


def draw(family, tau, n, dim=2, seed=1):
    return sc.family(family).from_tau(tau, dim).sample(n, rng=seed)


def python(code, *arguments, **options):
    """The output of a new interpreter."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=120,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def within_noise(share, expected, count):
    """Four standard errors: a true value fails once in 16,000."""
    return np.all(np.abs(share - expected) <= 4 * np.sqrt(expected * (1 - expected) / count) + 1 / count)
