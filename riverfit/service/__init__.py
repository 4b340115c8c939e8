"""The web service: pages and a JSON API over the same library functions as the commands."""
