"""The MDM's compiled likelihood: an extended Kalman filter, with its adjoint."""
