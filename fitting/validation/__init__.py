"""How well the model predicts, on the data it learned from and on data it never saw."""
