"""Results as JSON, for the command line and the Python interface."""
