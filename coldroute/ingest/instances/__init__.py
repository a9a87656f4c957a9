"""Readers of benchmark instances. Customers keep the numbers of the published solutions."""
