"""Copulas from a formula: derived kernels, fits and goodness-of-fit tests."""

import importlib
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `symcop --help` does not wait for NumPy.
_HOMES = {
    "families.names": ("archimedean", "family", "list_families", "mixture"),
    "copulas.family": ("Family",),
    "copulas.copula": ("Copula",),
    "catalogue.declaration": ("FormulaError",),
    "runtime.basics": ("PrecisionError",),
    "data.sample": ("pseudo_obs",),
    "estimation.fitting": ("fit", "FitResult"),
    "estimation.chisquare": ("chisq_method",),
    "gof.testing": ("gof_test", "GofResult"),
    "selection.comparison": ("compare", "Comparison"),
    "gof.named": ("list_tests",),
    "lgc.estimate": ("local_correlation",),
    "gof.pointwise": ("pointwise_test",),
    "verification.sweep": ("verify",),
    "codegen.standalone": ("generate",),
    "study.running": ("power_study",),
    "data.files.tables": ("read_data",),
    "storage.saved": ("save", "load"),
    "report.page": ("write_report",),
}
_MODULES = ("datasets", "plots")
_WHERE = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted([*_WHERE, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _WHERE:
        return getattr(importlib.import_module(f"{__name__}.{_WHERE[name]}"), name)
    raise AttributeError(f"module 'symcop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
