"""Explores plans before a trial starts: look-ups, comparisons, families of designs and simulation."""
