"""An Archimedean generator at given parameters: its values, ends and validity, and the formulas built on it."""
