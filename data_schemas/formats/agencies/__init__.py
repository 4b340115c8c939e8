"""One module for each agency's download format."""
