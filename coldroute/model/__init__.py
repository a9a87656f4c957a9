"""The values that every other layer shares, and the plain-Python plan checker."""
