"""Numerical tools: the normal distribution, root finding, curves in z, quadrature and rounding."""
