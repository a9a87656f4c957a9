"""The default search: ruin and recreate with simulated annealing, under many objective weights."""
