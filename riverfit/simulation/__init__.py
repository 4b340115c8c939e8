"""Runs of the models on a network: single ones, scenarios, sweeps, and the articles' experiments."""
