"""Everything that it takes to turn a kernel into numbers that can be trusted.

A *kernel* is the Python code generated from a family's formula; generated/joe.py is a short one. It is written once
and runs in several arithmetics, each of which carries a bound on its error. A good order in which to read is:

    arithmetics/   the kinds of number in which a kernel runs
    checked/       when a result is accepted, and how it is redone more precisely when it is not
    derivatives/   derivatives of an Archimedean generator, of any order
    generators/    Archimedean copulas; validity.py and sampling/ belong with them
    bivariate/     copulas that are given by a formula for C(u, v)
    standalone.py  the classes that a generated module offers

`symcop.generate` pastes these modules into one file. So they import only NumPy, SciPy, mpmath and each other (as
``from .module import name``, with no ``as``), and no two define the same top-level name, even a private one.
"""
