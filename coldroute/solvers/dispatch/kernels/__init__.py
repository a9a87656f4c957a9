"""Kernels and array conversions that several dispatchers share."""
