"""Priors, the grid and PyMC engines, and the posterior that both return."""
