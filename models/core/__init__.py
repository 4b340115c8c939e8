"""What every river model shares: the network, sparse couplings, transport and numerical solvers."""
