"""Rosenzweig-MacArthur dynamics in linked patches (Anderson and Hayes 2018, doi:10.1111/fwb.12998)."""
