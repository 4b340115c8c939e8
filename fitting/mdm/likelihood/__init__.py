"""The MDM's marginal likelihood by an extended Kalman filter, and its gradient by hand-written adjoints."""
