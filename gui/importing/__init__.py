"""Bringing data in: tables, measured amps and library conductors."""
