"""Route kernels and the searches built on them. Solvers use pair tables, not the road network."""
