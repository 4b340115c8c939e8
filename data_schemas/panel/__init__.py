"""Observations on a regular grid of steps, variables and stations, and whether they suffice."""
