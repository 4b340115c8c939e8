"""The River Continuum meta-ecosystem model (Jacquet, Carraro and Altermatt 2022, doi:10.1111/oik.09372)."""
