"""The Modelica language, as far as the toolchains need it: its syntax, and a flat model as plain data."""
