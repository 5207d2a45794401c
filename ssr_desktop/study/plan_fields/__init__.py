"""The plan's fields, apart from the rules' own, and the endpoint, prior and setting that they describe."""
