"""What is safe, at the end of a plan and at every step on the way."""
