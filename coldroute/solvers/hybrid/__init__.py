"""The default search: annealed ruin and recreate, under many weightings, into one archive."""
