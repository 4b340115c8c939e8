"""The public functions, a module for each question. The commands and the service call these."""
