"""Feeders as spreadsheets: CSV and xlsx."""
