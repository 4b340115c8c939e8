"""Posterior draws for any compiled likelihood: NUTS, or a Laplace approximation."""
