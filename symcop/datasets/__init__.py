"""Real data sets to try symcop on. SOURCES.md, beside them, has the credits."""

from importlib.resources import files

import numpy as np

from ..data.table import Table

__all__ = ["danish", "eustock", "houston"]


def _read(name: str, columns: tuple[str, ...]) -> np.ndarray:
    lines = (files(__name__) / name).read_text().splitlines()
    header = lines[0].replace('"', "").split(",")
    return np.loadtxt(lines[1:], delimiter=",", usecols=[header.index(column) for column in columns])


def danish() -> Table:
    """The 604 Danish fire claims of 1980 to 1990 with a loss of both contents and profits, in millions of kroner.

    Collected at Copenhagen Reinsurance; from `danishmulti` in the R package fitdistrplus.
    """
    columns = ("Contents", "Profits")
    claims = _read("danish.csv", columns)
    has_both_losses = (claims > 0).all(1)
    return Table(claims[has_both_losses], columns)


def eustock(prices: bool = False) -> Table:
    """1,859 daily log-returns of four European stock indices, 1991 to 1998, or their closing `prices`.

    Provided by Erste Bank AG, Vienna; from `EuStockMarkets` in R.
    """
    columns = ("DAX", "SMI", "CAC", "FTSE")
    closes = _read("eustock.csv", columns)
    values = closes if prices else np.diff(np.log(closes), axis=0)
    return Table(values, columns)


def houston() -> Table:
    """68 years of river discharge `Q` and storm surge `S` at Houston, one row a year.

    From the repository bgeorgios/BDCop4CF, of Boumis, Moftakhari, Lee and Moradkhani (2024).
    """
    columns = ("Q", "S")
    return Table(_read("houston.csv", columns), columns)
