"""The stations: their links, their gauges and where they lie."""
