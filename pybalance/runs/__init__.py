"""One run: pick the parts that a scenario names, drive the master, and sum up."""
