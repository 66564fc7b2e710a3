"""Linear programs on HiGHS: the optimum behind the index, other models, and portfolios."""
