"""The recalculation rules, their shared parts, and their refinements: smoothing, steps and rounding."""
