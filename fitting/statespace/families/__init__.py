"""Observation families: each turns a latent level into the likelihood of a sample, and back into a predicted sample.

A family is one module with a subclass of `base.Family`. Both Kalman filters, and every forecast, score, scenario and
attribution, reach the samples through it alone.
"""
