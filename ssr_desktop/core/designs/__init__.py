"""The design of one hypothesis: its final tests, its stopping bounds and its conditional power."""
