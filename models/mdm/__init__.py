"""The niche-based metacommunity dynamics model (Wang et al. 2023, doi:10.1016/j.jenvman.2023.117562).

Time is in months. For group i at one station:

    dN/dt = r N [ (1 - (N/K)^theta) / theta - c sum_j alpha_ij N_j / R_j - sum_f w_f S_f + season ] + I - E

The article has theta = c = w = 1, R = K and no season.
"""
