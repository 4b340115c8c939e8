"""From the text of all files to one validated table of observations."""
