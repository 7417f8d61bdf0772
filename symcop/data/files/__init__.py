"""How a file becomes a table of numbers, however it was saved. `tables.read_data` runs these steps in order.

1. Bytes. `containers` opens the file, and unpacks it if it is compressed or an archive.
2. Rows of cells. `sources` picks the reader: `workbooks`, `json_tables`, `markup` for web pages, or `decoding` and then
   `delimited` or `fixed_width` for text. Parquet and Stata files name their own columns, so `columnar` skips to step 5.
3. One table. `blocks` finds the tables among the rows by their `headings`, and `table_choice` takes one. `panels` puts
   together those that belong together, and `transposing` turns one that has its years across the top.
4. Named columns. `layout` parts the header (`names`) from the data, and drops totals (`summaries`, `periods`).
5. Paired rows. `series` joins several files, or series side by side, on their dates.
6. Numbers. `choosing` takes the columns that are measurements (`roles` knows the others; see `column_notes`),
   `columns` converts them, `missing_codes` removes values such as -999, and `censoring` marks those that are bounds.
7. Time. `calendars` dates the rows. If asked, `ordering` sorts them, and `returns` makes log-returns or residuals.
   Rows with a missing value are dropped on the way, and `newest_rows` notices if that cuts off the latest ones.

The steps share `cells` (what one cell holds), `dates` (how dates are spelled), `rows`, `units`, `options` and `limits`.
A step that guesses, or leaves something out, appends a sentence to `notes`, which the user sees with the result.
A suspected code, and the loss of the newest rows, go into the table's `cautions` too, which every fit repeats.
"""
