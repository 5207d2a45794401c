"""The inputs of an interim or final analysis: summaries, imported files and unplanned changes."""
