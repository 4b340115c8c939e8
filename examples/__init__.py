"""The synthetic example river and the script that writes it."""
