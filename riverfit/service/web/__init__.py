"""The HTTP side: the guard that every request passes, the JSON API and the pages."""
