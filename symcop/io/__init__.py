"""Files: data tables, family files and saved results."""
