"""Recombines routes that the search has seen into better plans, by set partitioning."""
