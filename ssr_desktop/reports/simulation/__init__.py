"""The screen and JSON of a simulation."""
