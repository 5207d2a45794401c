"""What a trial measures and assumes: the endpoints and their scales, priors, accrual and planning values."""
