"""What the tests of margins share."""

from importlib.resources import files

import numpy as np

from symcop.models.margin_fits import fit_margin

DANISH_TOTAL = np.genfromtxt(files("symcop.datasets") / "danish.csv", delimiter=",", names=True)["Total"]


def fitted(x, choice="auto", sides=None):
    sides = np.zeros(len(x), dtype=int) if sides is None else sides.astype(int)
    return fit_margin(np.asarray(x, dtype=float), sides, choice)
