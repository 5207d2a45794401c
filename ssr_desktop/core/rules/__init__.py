"""The recalculation rules, their shared parts, and what can be done to any: smoothing, steps and rounding."""
