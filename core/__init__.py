"""The Rephase engine."""
