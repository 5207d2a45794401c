"""One module for each command: `add_arguments`, and `run`, which returns what to print."""
