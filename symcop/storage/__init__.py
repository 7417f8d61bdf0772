"""Writing results and families to files, and reading results back. docs/formats.md describes the files.

saved       `save` and `load`, which choose by the kind of result among:
  results     copulas, fits, tests and comparisons
  models      joint models and joint fits
  series      models of a series in time
modules     `generate`, which writes a family as Python or C that runs without symcop

Each kind has a function `stored_...`, which gives plain data for JSON, and a function `read_...`, which undoes it.
"""
