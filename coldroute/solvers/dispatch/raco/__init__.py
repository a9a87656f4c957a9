"""RACO (Su et al. 2021): ant colony optimisation that varies its pheromone near new orders."""
