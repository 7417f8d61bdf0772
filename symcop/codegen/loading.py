"""Kernels as modules: built-in ones from generated/, others from their source. Nothing here imports SymPy."""

import importlib
from functools import cache
from types import ModuleType

KERNEL_FORMAT = 2
"""Format 2 adds bivariate kernels and the function erfcx; a kernel of format 1 runs unchanged."""


def module_name(family_name: str) -> str:
    return family_name.replace("-", "_")


@cache
def built_in_kernel(name: str) -> ModuleType:
    return importlib.import_module(f"symcop.generated.{module_name(name)}")


@cache
def kernel_from_source(source: str) -> ModuleType:
    module = ModuleType("symcop_kernel")
    exec(compile(source, "<symcop kernel>", "exec"), module.__dict__)
    if (found := getattr(module, "KERNEL_FORMAT", None)) not in range(1, KERNEL_FORMAT + 1):
        raise ValueError(
            f"this kernel has format {found}, and this symcop reads format {KERNEL_FORMAT}; "
            "upgrade symcop or generate the kernel again"
        )
    return module
