"""A work order on paper. Importing `export` loads no Qt."""
