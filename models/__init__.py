"""The simulation core and the river models. Arrays in, arrays out."""
