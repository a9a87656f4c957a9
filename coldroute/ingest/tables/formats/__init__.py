"""One reader for each table format. Each returns rows of text."""
