"""MPMOACS as published by Wu et al. (2022). Equation numbers are those of the paper."""
