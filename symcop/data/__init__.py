"""From files and arrays to the checked samples that every fit and test starts from.

`files` reads a file into a `Table`, an array that knows its column names and its dates (`timing`, `joining`).
`preparation` checks a table, array or frame (`frames`) and makes a `Sample`, which carries the warnings of
`assumptions`. Both steps look for columns that are `sums` of others. A sample is ranked into a `Batch` (`ranks`), where
tied or censored values may be `intervals` (`censoring`). `concordance` gives a batch's tau and rho. `counts` and
`history` serve the methods that need rows of equal weight, or rows in time order.
"""
