"""What it takes to try the Windows packages under Wine."""
