"""One feeder's result, the ranking, and its CSV and JSON."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from core.formats.atomic import write_atomically
from core.formats.guard import require_writable
from core.formats.tables.cells.safe_text import csv_bytes
from core.model.settings import OBJECTIVES
from core.text import NOT_AVAILABLE, money, number

EXPORT_SUFFIXES = (".csv", ".json")
HEADINGS = (
    "Rank", "Feeder", "Moves", "Current unbalance %", "U %", "Neutral A", "Saving kW",
    "kWh a year", "Net benefit", "Remarks",
)  # fmt: skip


@dataclass(frozen=True)
class Row:
    """Its fields are the survey's JSON keys and CSV headings, which scripts rely on."""

    file: str  # within the folder
    error: str | None = None
    gain: float | None = None  # in the objective's own unit; see `Objective.survey_gain`
    buses: int | None = None
    moves: int | None = None
    unbalance_pct: float | None = None
    unbalance_after_pct: float | None = None
    neutral_amps: float | None = None
    neutral_after_amps: float | None = None
    loss_kw: float | None = None
    saving_kw: float | None = None
    yearly_saving_kwh: float | None = None
    net_benefit: float | None = None
    payback_years: float | None = None
    warnings: tuple[str, ...] = ()
    current_unbalance_pct: float | None = None
    current_unbalance_after_pct: float | None = None
    feeder: str | None = None  # its name, where the file holds several
    reason: str | None = None  # why this plan is the recommended one

    @property
    def name(self) -> str:
        return f"{self.file}: {self.feeder}" if self.feeder else self.file


def ranked(rows: Iterable[Row], objective: str) -> list[Row]:
    """Greatest gain first, and files that gave no plan last."""

    def place(row: Row) -> tuple[object, ...]:
        # Every feeder that is already within the target has the same gain there: none.
        worth = (not row.moves, -(row.net_benefit or 0)) if OBJECTIVES[objective].by_rule else ()
        return row.gain is None, -(row.gain or 0), worth, row.moves or 0, row.name

    return sorted(rows, key=place)


def cells_of(rank: int, row: Row, currency: str) -> list[str]:
    """What stands under HEADINGS."""
    if row.error is not None:
        return ["", row.name, *[""] * (len(HEADINGS) - 3), row.error]

    def change(before: float | None, after: float | None, decimals: int) -> str:
        if before is None:
            return NOT_AVAILABLE
        return f"{number(before, decimals)} → {number(after, decimals)}"

    return [
        str(rank),
        row.name,
        str(row.moves),
        change(row.current_unbalance_pct, row.current_unbalance_after_pct, 1),
        change(row.unbalance_pct, row.unbalance_after_pct, 1),
        change(row.neutral_amps, row.neutral_after_amps, 0),
        number(row.saving_kw, 2),
        number(row.yearly_saving_kwh, 0),
        money(row.net_benefit, currency),
        "\n".join(filter(None, (row.reason, *row.warnings))),
    ]


def survey_json(rows: Sequence[Row], objective: str) -> dict[str, Any]:
    feeders = [{"rank": _rank(k, row), **asdict(row)} for k, row in enumerate(rows)]
    return {"objective": objective, "feeders": feeders}


def write_survey(rows: Sequence[Row], objective: str, path: Path) -> None:
    require_writable(path, EXPORT_SUFFIXES)
    if path.suffix.lower() == ".json":
        data = (json.dumps(survey_json(rows, objective), indent=2) + "\n").encode()
    else:
        plain = [asdict(row) | {"warnings": "\n".join(row.warnings)} for row in rows]
        body = [[_rank(k, row), *plain[k].values()] for k, row in enumerate(rows)]
        data = csv_bytes([["rank", *(field.name for field in fields(Row))], *body])
    write_atomically(path, data)


def _rank(position: int, row: Row) -> int | None:
    return None if row.error is not None else position + 1
