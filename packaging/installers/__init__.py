"""The steps from a checkout to its installers."""
