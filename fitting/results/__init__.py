"""The tables of results: each module turns one part of a fit into rows with names and units."""
