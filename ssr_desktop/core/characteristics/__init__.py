"""Operating characteristics: power, sample size, zones, scores, and what the sample size discloses."""
