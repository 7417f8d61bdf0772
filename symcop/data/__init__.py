"""From files and arrays to checked samples: ranks, ties, censoring, and warnings about the data."""
