"""How well the model predicts, on the data it learned from and on data it never saw."""

LEAST_COVERAGE = 0.8
"""90 % ranges that hold a smaller share of the held-out samples are called too narrow."""
IN_SAMPLE, HELD_OUT = "in-sample", "held-out"
ONE_STEP, FREE_RUNNING, OTHER_STATIONS = "one-step", "free-running", "other-stations"
FORECAST = "forecast"
"""One step ahead with that step's drivers unknown. `ONE_STEP` is given them, and is called a hindcast in words."""
