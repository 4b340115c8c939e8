"""Niches by quantile regression: how each group responds to each driver, and how much groups overlap."""
