"""Work on Dask distributed. Files travel with the tasks, so the workers need no shared disk."""
