"""How well the model predicts, on the data it learned from and on data it never saw."""

LEAST_COVERAGE = 0.8
"""90 % ranges that hold a smaller share of the held-out samples are called too narrow."""
