"""Exact linear quantile regression."""
