"""Route kernels and the searches built on them. A solver sees a problem, never a road."""
