"""One DuckDB file per city: its schema and all the SQL."""
