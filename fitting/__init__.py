"""Niches, calibration, validation and contributions: from checked observations to results."""
