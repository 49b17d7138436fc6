"""Speed benchmarks. The `rows(bench)` of each module times our code and a reference side by side."""
