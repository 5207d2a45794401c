"""The plan as a whole: its typed model, its file, its checks and the solving of its design."""
