"""The docked form that edits the selection."""
