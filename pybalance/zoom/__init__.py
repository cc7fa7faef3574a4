"""The switching waveforms at one moment of an averaged run: `pybalance zoom`."""
