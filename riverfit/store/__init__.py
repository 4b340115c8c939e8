"""The folders that results are saved in, and their migrations."""
