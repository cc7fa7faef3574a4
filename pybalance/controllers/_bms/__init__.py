"""The parts of the controller `bms`."""
