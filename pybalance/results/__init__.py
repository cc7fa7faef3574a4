"""What a run leaves: its summary and signals, their files, plots and report."""
