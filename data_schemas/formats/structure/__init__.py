"""What the columns of a table are for, from their content as well as their headings."""
