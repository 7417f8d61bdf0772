"""The kinds of copula, with one file or folder for each. names.py finds a family from its name or its saved form."""
