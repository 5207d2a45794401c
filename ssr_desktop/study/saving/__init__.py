"""Writes files so that a failure loses nothing and their access rights stay the same."""
