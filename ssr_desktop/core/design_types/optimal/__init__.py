"""Designs that minimise the expected sample size (Kunzmann et al. 2020, section 4)."""
