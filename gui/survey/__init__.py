"""Ranking a folder of feeders."""
