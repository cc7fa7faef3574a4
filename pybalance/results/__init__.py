"""What runs and studies leave behind, as plain data, and its files."""
