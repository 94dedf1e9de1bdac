"""Running sums of a table's loads by phase, to tell a row of totals by its figures."""

from operator import add, sub
from typing import NamedTuple

from core.formats.tables.blocks.table import Table
from core.formats.tables.cells.sheet import text_of
from core.formats.tables.vocabulary.options import UnsettledError
from core.formats.tables.vocabulary.phase_codes import LETTERS, codes_for, phases_of
from core.model import PHASES
from core.model.phases import DELTA_LEGS

ROUNDING = 0.005  # how far a total may be from the sum of rounded figures, as a share of it


class Amounts(NamedTuple):
    """Of one row, or of a run of rows."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    unplaced: float = 0.0  # on no phase that could be read
    rows: int = 0  # that have any load
    rows_on_a: int = 0
    rows_on_b: int = 0
    rows_on_c: int = 0

    @property
    def total(self) -> float:
        return self.a + self.b + self.c + self.unplaced

    def plus(self, other: Amounts) -> Amounts:
        return Amounts._make(map(add, self, other, strict=True))

    def minus(self, other: Amounts) -> Amounts:
        return Amounts._make(map(sub, self, other, strict=True))


class Agreement(NamedTuple):
    """How much it means that a row equals the sum of others."""

    rows: int = 0
    figures: int = 0  # the different figures that agree

    @property
    def weight(self) -> int:
        return self.rows + self.figures


def amounts_of(table: Table) -> tuple[list[Amounts], bool]:
    """Each row's kW, or what stands for it, and whether the table has a column for each phase."""
    headings = [(column, h) for column, h in enumerate(table.header.headings) if h]
    for word in ("kw", "kva", "transformer_kva", "generation_kw", "kvar"):
        if found := [(column, h) for column, h in headings if h.word == word]:
            columns = {h.part: column for column, h in found if h.period == found[0][1].period}
            break
    else:
        return [Amounts()] * len(table), False
    if set(columns) == {""}:
        totals = table.rough_numbers(columns[""])
        return list(map(_placed, totals, _phases(table), strict=True)), False
    legs = DELTA_LEGS if set(columns) & set(DELTA_LEGS) else PHASES
    values = [table.rough_numbers(columns[p]) if p in columns else [0.0] * len(table) for p in legs]
    return list(map(_on_phases, *values, strict=True)), True


def agreement(row: Amounts, run: Amounts, by_phase: bool) -> Agreement:
    if not row.rows or not run.rows:
        return Agreement()
    if by_phase and not run.unplaced:
        agrees = _close(row.a, run.a) and _close(row.b, run.b) and _close(row.c, run.c)
        return Agreement(run.rows, len(set(row[:3]) - {0.0})) if agrees else Agreement()
    if not by_phase and row[:3].count(0.0) == 2:  # the total of one phase
        phase = next(k for k in range(3) if row[k])
        rows = (run.rows_on_a, run.rows_on_b, run.rows_on_c)[phase]
        return Agreement(rows, 1) if _close(row[phase], run[phase]) else Agreement()
    return Agreement(run.rows, 1) if _close(row.total, run.total) else Agreement()


def is_any_sum(row: Amounts, run: Amounts) -> bool:
    """Whether a row that is called a total is that of all the phases, or of any one."""
    return any(_close(row.total, summed) for summed in (run.total, run.a, run.b, run.c))


def _close(stated: float, summed: float) -> bool:
    gap = abs(stated - summed)
    return gap <= ROUNDING * abs(stated) + 1e-9 or (stated >= 10 and stated == round(summed))


def _phases(table: Table) -> list[str]:
    word = next((word for word in ("load_phases", "phases") if table.has(word)), None)
    if word is None:
        return [""] * len(table)
    column = table.column_of(word)
    cells = table.different_cells(column)
    try:
        codes = codes_for(cells, table.state.options.phase_codes)
    except UnsettledError:  # it is asked later, once the rows that are not loads are gone
        codes = ("1", "2", "3") if any(map(str.isdigit, cells)) else LETTERS
    return [phases_of(text_of(row[column]), codes) for row in table.rows]


def _placed(total: float, phases: str) -> Amounts:
    if not total:
        return Amounts()
    if not phases:
        return Amounts(unplaced=total, rows=1)
    a, b, c = (total / len(phases) if phase in phases else 0.0 for phase in PHASES)
    return _on_phases(a, b, c)


def _on_phases(a: float, b: float, c: float) -> Amounts:
    return Amounts(
        a, b, c, 0.0, 1 if a or b or c else 0, 1 if a else 0, 1 if b else 0, 1 if c else 0
    )
