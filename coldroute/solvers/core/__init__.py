"""The data structures and route kernels that every search uses."""
