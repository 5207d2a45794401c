"""One module for each command: `add_arguments` declares its arguments, and `run` returns its output."""
