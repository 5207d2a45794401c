"""Simulated trials, for what the normal approximation hides. They pass through a real trial's tests."""
