"""Finds and judges plans."""
