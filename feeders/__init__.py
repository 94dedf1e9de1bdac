"""Example feeders, as project files."""
