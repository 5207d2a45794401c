"""The plan: its fields, section by section, and their reading as a whole."""
