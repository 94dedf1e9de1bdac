"""Running a rebalance, and comparing what it finds."""
