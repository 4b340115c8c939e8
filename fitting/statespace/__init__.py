"""State-space inference that is not tied to one model: observation families and a general filter."""
