"""Measurements. Each module prints the Markdown tables that docs/benchmarks.md holds."""
