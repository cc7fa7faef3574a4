"""Several designs on one pack, ranked: `pybalance compare`."""
