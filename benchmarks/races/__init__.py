"""One module for each race. Its `race(work, seed)` yields rows of the table."""
