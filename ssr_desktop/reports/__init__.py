"""What each figure, table and sentence says, as plain values."""
