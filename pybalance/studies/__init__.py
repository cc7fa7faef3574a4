"""Work that takes several runs, or one run apart."""
