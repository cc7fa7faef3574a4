"""Design battery cell balancing."""
