"""A design in prose: the texts for the protocol and for the restricted analysis plan."""
