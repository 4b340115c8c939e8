"""The spatial food-web model (Ho, Altermatt and Carraro 2023, doi:10.3389/fevo.2023.1147834)."""
