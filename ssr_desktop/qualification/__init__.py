"""The reference values that ship with the program, and their check on this workstation."""
