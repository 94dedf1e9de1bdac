"""Icons, templates and the conductor library."""
