"""What pyproject.toml cannot say: the packages, one of which lies outside symcop/, and the compiled core."""

import hashlib
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CORE = Path("symcop/core/c")
FILES = sorted(CORE.glob("*.[ch]"))
DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in FILES)).hexdigest()


class BuildIfPossible(build_ext):
    """Whatever is wrong with the compiler, the install goes on, and NumPy does the core's work."""

    def run(self):
        try:
            super().run()
        except Exception as reason:
            self.warn(f"symcop's compiled core was not built, so it will run on NumPy: {reason}")


core = Extension(
    "symcop.core._compiled",
    sources=[path.as_posix() for path in FILES if path.suffix == ".c"],
    depends=[path.as_posix() for path in FILES],
    define_macros=[("SOURCE_DIGEST", f'"{DIGEST}"')],
    extra_compile_args=["-O3", "-g0", "-fno-fast-math", "-fno-math-errno", "-ffp-contract=fast"],
    optional=True,
)

setup(
    packages=[*find_packages(include=["symcop", "symcop.*"]), "symcop.generated"],
    ext_modules=[core],
    cmdclass={"build_ext": BuildIfPossible},
)
