"""The simulation tables of the three papers, recomputed beside their printed figures."""
