"""The special functions that have shapes or leave the range of a double. `table.py` lists them."""
