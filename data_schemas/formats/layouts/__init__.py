"""People's own tables: wide, long, transposed or stacked."""
