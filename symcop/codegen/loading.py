"""Kernels as modules: built-in ones from generated/, others from their source. Nothing here imports SymPy."""

import importlib
from functools import cache
from types import FunctionType, ModuleType

KERNEL_FORMAT = 3
"""Format 2 added bivariate kernels and erfcx. Format 3 adds special functions, kinks, derivatives from series, and
ranges that depend on other parameters. Kernels of the earlier formats run unchanged."""


def module_name(family_name: str) -> str:
    return family_name.replace("-", "_")


@cache
def built_in_kernel(name: str) -> ModuleType:
    return importlib.import_module(f"symcop.generated.{module_name(name)}")


@cache
def kernel_from_source(source: str) -> ModuleType:
    module = ModuleType("symcop_kernel")
    exec(compile(source, "<symcop kernel>", "exec"), module.__dict__)
    found = getattr(module, "KERNEL_FORMAT", None)
    if found not in range(1, KERNEL_FORMAT + 1):
        raise ValueError(
            f"this kernel has format {found}, and this symcop reads format {KERNEL_FORMAT}; "
            "upgrade symcop or generate the kernel again"
        )
    return module


def needs_scipy(kernel: object) -> bool:
    """Whether it calls a special function that neither C's own library nor the compiled core has."""
    functions = [member for member in vars(kernel).values() if isinstance(member, FunctionType)]
    return any("special" in function.__code__.co_names for function in functions)  # as in xp.special(...)


def uses_series(kernel: object) -> bool:
    """Whether it is a generator whose derivatives come from power series, and not from a recurrence."""
    return hasattr(kernel, "terms") and not hasattr(kernel, "weights")


@cache
def can_be_traced(kernel: ModuleType) -> bool:
    """Whether the compiled core can run it. The others run in NumPy, and are fitted by differences."""
    return not needs_scipy(kernel) and not uses_series(kernel)
