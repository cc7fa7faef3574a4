"""From a life to one of its days, and from a moment of an averaged run to its switching waveforms."""
