"""Calibration of the metapopulation, consumer-resource and meta-ecosystem models to station records."""
