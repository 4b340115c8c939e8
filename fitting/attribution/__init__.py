"""Shapley attribution of the variation and the change in a group to its sources."""
