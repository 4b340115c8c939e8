"""Jobs: a fit with its uploaded files and choices, from draft to queue to results."""
