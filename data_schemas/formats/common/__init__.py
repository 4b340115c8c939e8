"""What the readers of all formats share: headings, dates, metadata and qualifiers."""
