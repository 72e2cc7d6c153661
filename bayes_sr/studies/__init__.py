"""Simulation, coverage, calibration and the papers' tables, on local cores or Dask."""
