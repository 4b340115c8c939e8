"""Each article's experiments, as tasks and a summary of their results."""
