"""A work order as plain data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkOrder:
    number: str
