"""Rules that turn an interim result into a size."""
