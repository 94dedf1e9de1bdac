"""The editable tables, built from the model's field declarations."""
