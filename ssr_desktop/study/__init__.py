"""The schemas of plans and data, their files, and the use cases."""
