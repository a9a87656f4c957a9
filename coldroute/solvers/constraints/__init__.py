"""Kernels for routes under fleet rules. A problem without rules never compiles them."""
