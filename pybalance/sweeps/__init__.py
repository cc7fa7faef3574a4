"""Grid and Monte Carlo studies: `pybalance sweep`."""
