"""FMI 2.0 plumbing: load an FMU, call it, and integrate it if it is for model exchange. It knows no battery."""
