"""Issues work orders, and takes their results."""
