"""The default dispatcher, which runs the hybrid search at each decision."""
