"""What pyproject.toml cannot say: the packages, one of which lies outside symcop/."""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["symcop", "symcop.*"]), "symcop.generated"])
