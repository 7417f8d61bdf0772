"""The kinds of number in which a kernel runs. Each carries a bound on its error."""
