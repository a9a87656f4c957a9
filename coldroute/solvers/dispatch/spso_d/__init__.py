"""S-PSO-D (Jia et al. 2018): set-based particle swarm optimisation, by regions."""
