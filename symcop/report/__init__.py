"""The self-contained HTML report of a ranking or a joint fit.

`page` gathers the parts and fills in page.html. `subject` holds what the report is about, and `questions` decides
whether the user has losses, returns, floods or droughts. `words`, `answers` and `figures` make the text, the table of
answers and the plots. `pairs` compares the copula with the data, two columns at a time.
"""
