"""Many trials put through the real analysis, by simulation or enumeration, to check the approximations."""
