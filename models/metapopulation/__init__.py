"""The branch-size metapopulation model (Ma et al. 2020, doi:10.1111/fwb.13435)."""
