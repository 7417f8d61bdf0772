"""Reading the numeric columns of a file, however it was saved."""
