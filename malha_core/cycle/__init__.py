"""The planning cycle: the three levels, and next month."""
