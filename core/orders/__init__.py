"""A plan as a work order: steps and their expected readings, as plain data."""
