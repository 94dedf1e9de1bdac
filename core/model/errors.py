"""Errors whose message is written for the planner and shown as it is."""


class RephaseError(Exception):
    """Base of every error that Rephase raises on purpose."""


class InputError(RephaseError):
    """A file, value or option is wrong. The message names the place and the cause."""


class NoSolutionError(RephaseError):
    """The power flow has no solution."""


class NoPlanError(RephaseError):
    """No plan keeps the limits. The message names the limit that binds."""
