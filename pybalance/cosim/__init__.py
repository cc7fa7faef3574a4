"""The co-simulation master: it steps a plant's FMU under a load and a controller."""
