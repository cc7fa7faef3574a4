"""Scenario files: finding them, and validating each section once into a frozen object."""
