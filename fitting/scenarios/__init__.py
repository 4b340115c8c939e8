"""What would have been different, had the drivers or the links between stations been different."""
