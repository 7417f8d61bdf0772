"""R's copula package as a peer, where it is installed."""

import shutil
import subprocess
import tempfile
from functools import cache

import numpy as np

_SCRIPT = """
suppressMessages(library(copula))
x <- as.matrix(read.table("{path}"))
model <- if ("{name}" == "gaussian") normalCopula(dim = ncol(x)) else archmCopula("{name}", dim = ncol(x))
time <- system.time(result <- gofCopula(model, x, N = {count}, estim.method = "mpl", verbose = FALSE))
cat(result$statistic, time[["elapsed"]] / {count})
"""


@cache
def is_installed() -> bool:
    check = ["Rscript", "-e", "library(copula)"]
    return shutil.which("Rscript") is not None and subprocess.run(check, capture_output=True).returncode == 0


def sn_test(name: str, x: np.ndarray, count: int = 30) -> tuple[float, float]:
    """The statistic, and the seconds a replicate."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := f"{folder}/x.txt", x)
        script = _SCRIPT.format(path=path, name=name, count=count)
        statistic, seconds = subprocess.run(
            ["Rscript", "-"], input=script, capture_output=True, text=True, check=True
        ).stdout.split()
    return float(statistic), float(seconds)
