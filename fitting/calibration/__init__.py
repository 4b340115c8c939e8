"""Bayesian calibration of the MDM, with the states integrated out by a filter."""
