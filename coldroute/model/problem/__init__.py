"""The routing problem and its plans, in the solvers' units and indices."""
