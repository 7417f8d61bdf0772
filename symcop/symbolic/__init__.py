"""SymPy's part: parse a formula, invert it, and derive its recurrence. Imported only to derive."""
