"""The screen, the JSON and the warnings of the final analysis."""
