"""The dialogs for OpenDSS models."""
