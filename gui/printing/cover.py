"""What stands before the cards: the header, why the work is worth doing, and its steps in brief."""

from collections.abc import Iterable
from itertools import pairwise

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from core.formats.orders.letterhead import logo_bytes
from core.orders import advice, signing, wording
from core.orders.order import WorkOrder
from core.orders.wording import figure
from gui.printing.blocks import (
    INK,
    MUTED,
    RIGHT,
    SHADE,
    Block,
    beside,
    blank,
    boxed,
    lines_of,
    rule,
    stack,
    table_row,
    text,
    unbroken,
    warning,
)
from gui.printing.maps import map_block

TITLE = "Phase balancing work order"
LOGO_WIDTH, LOGO_HEIGHT = 130.0, 42.0
SUMMARY_WIDTH = 240.0
STEP_WIDTH = 25.0
FEW_STOPS = 12  # more than these get a map across the page
SPACE = Block(8)


def opening(order: WorkOrder, width: float) -> list[Block]:
    blocks = [_masthead(order, width), Block(5), rule(width, INK, 1.2), Block(5)]
    blocks += [_header(order, width), _facts(order, width)]
    if order.notes.strip():
        blocks += [Block(4), text("Notes", width, 7, colour=MUTED)]
        for paragraph in order.notes.strip().splitlines():  # each has its own direction
            blocks += lines_of(paragraph, width, 9.5)
    blocks.append(SPACE)
    for notice in signing.warnings_of(order):
        blocks += [warning(notice.text, width, notice.urgent, 9.5), Block(4)]
    blocks += [boxed(text(wording.PROCEDURE, width - 10, 8.5, True), width, 5, INK), SPACE]
    return [*blocks, _summary(order, width), SPACE, *_points(order, width)]


def _points(order: WorkOrder, width: float) -> list[Block]:
    if not (table := wording.point_rows(order)):
        return []
    widths = [share * width for share in (0.2, 0.29, 0.13, 0.13, 0.12, 0.13)]
    header = table_row(table[0], widths, 1, True, SHADE, 7.5)
    return [header, *(table_row(row, widths, 1, size=8) for row in table[1:]), SPACE]


def step_table(order: WorkOrder, width: float) -> tuple[Block, Block, list[Block]]:
    """Its introduction, its header and its rows."""
    columns = _figure_columns(order)
    figure_widths = [room for _, room, _ in columns]
    widths = [STEP_WIDTH, width - STEP_WIDTH - sum(figure_widths), *figure_widths]
    moves = [text("Before the work", widths[1] - 4, 8)]
    for number, step in enumerate(order.steps, 1):
        move = text(f"{wording.site_of(step)}: {wording.change_of(step)}", widths[1] - 4, 8)
        if brief := advice.in_brief(order, number):
            marked = bool(order.worse_after(number) or step.paired_with)
            move = stack([move, text(brief, widths[1] - 4, 7, marked, INK if marked else MUTED)])
        moves.append(move)
    rows = [
        table_row([str(k or ""), move, *(cells[k] for *_, cells in columns)], widths, 2, size=8)
        for k, move in enumerate(moves)
    ]
    words = [advice.why_this_order(order)] if len(order.steps) > 1 else []
    if order.before.head_amps is not None:
        words.append("Highest: of the head and watched sections, in any period.")
    introduction = [
        _heading("What is gained if work stops after each step", width),
        text(advice.peak_of(order), width, 8.5, True),
        text(" ".join([*words, advice.promise_of(order)]).strip(), width, 8.5),
        Block(1),
    ]
    titles = ["Step", "Move", *(title for title, *_ in columns)]
    return stack(introduction, 2), table_row(titles, widths, 2, True, SHADE, 7.5), rows


def _figure_columns(order: WorkOrder) -> list[tuple[str, float, list[str]]]:
    """Each title, its width, and its cells before the work and after each step."""
    states = [order.before, *(step.expected for step in order.steps)]
    decimals = wording.amps_decimals(order)

    def cells(values: Iterable[float | None], decimals: int) -> list[str]:
        return [figure(value, "", decimals) for value in values]

    columns = []
    for k, phase in enumerate("ABC"):
        if order.before.head_amps is None:
            columns.append((f"{phase}\n(kW)", 34.0, cells((s.phase_kw[k] for s in states), 0)))
        else:
            amps = (wording.head_amps(state)[k] for state in states)
            columns.append((f"{phase}\n(A)", 30.0, cells(amps, decimals)))
    if order.before.head_amps is not None:
        highest = (state.worst_neutral_amps for state in states)
        columns.append(("Neutral\n(A)", 38.0, cells((s.neutral_amps for s in states), decimals)))
        columns.append(("Highest\nneutral\n(A)", 38.0, cells(highest, decimals)))
    if order.disconnected_peak:
        off = cells((step.disconnected_neutral_amps for step in order.steps), decimals)
        columns.append(("Highest,\nsite off\n(A)", 40.0, ["", *off]))
    if order.before.current_unbalance_pct is None:
        columns.append(("Unbalance\n(%)", 48.0, cells((s.unbalance_pct for s in states), 1)))
    else:
        unbalance = cells((state.current_unbalance_pct for state in states), 1)
        columns.append(("Current\nunbalance\n(%)", 48.0, unbalance))
    if order.before.loss_kw is not None:
        losses = cells((state.loss_kw for state in states), wording.loss_decimals(order))
        savings = [wording.money(state.yearly_saving, order.currency) for state in states[1:]]
        columns += [("Losses\n(kW)", 36.0, losses), ("Yearly\nsaving", 44.0, ["", *savings])]
    return columns


def signatures(width: float) -> Block:
    titles = ["Approved by (line supervisor)", "Date", "Completed by (crew lead)", "Date"]
    shares, parts, x = (0.34, 0.16, 0.34, 0.16), [], 0.0
    for title, share in zip(titles, shares, strict=True):
        parts.append((x, blank(title, width * share, 36)))
        x += width * share
    return beside(*parts)


def _heading(words: str, width: float) -> Block:
    return text(words, width, 10.5, True)


def _masthead(order: WorkOrder, width: float) -> Block:
    title_width, name_x, parts = 235.0, 0.0, []
    logo = QImage.fromData(logo_bytes(order.letterhead))
    if not logo.isNull():
        scale = min(LOGO_WIDTH / logo.width(), LOGO_HEIGHT / logo.height())
        frame = QRectF(0, 0, logo.width() * scale, logo.height() * scale)

        def paint(painter: QPainter) -> None:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
            painter.drawImage(frame, logo)

        parts.append((0.0, Block(frame.height(), paint)))
        name_x = frame.width() + 9
    name = text(order.letterhead.utility, width - title_width - name_x - 9, 12, True)
    if not parts and not order.letterhead.utility.strip():
        words = unbroken(TITLE, title_width, 15, True, one_line=True)
        number = text(order.number, width - title_width, 15, align=RIGHT)
        return beside((0, words), (title_width, number))
    title = [
        unbroken(TITLE, title_width, 15, True, RIGHT, one_line=True),
        text(order.number, title_width, 11.5, align=RIGHT),
    ]
    return beside(*parts, (name_x, name), (width - title_width, stack(title)), align=0.5)


def _header(order: WorkOrder, width: float) -> Block:
    fields = [
        ("Feeder", order.feeder, 0.3),
        ("Date", order.date, 0.14),
        ("Planner", order.planner, 0.22),
        ("Crew", order.crew, 0.22),
        ("Moves", str(len(order.steps)), 0.12),
    ]
    parts, x = [], 0.0
    for title, value, share in fields:
        room = width * share - 8
        entry = unbroken(value, room, 10, True) if value.strip() else stack([Block(12), rule(room)])
        parts.append((x, stack([text(title, room, 7, colour=MUTED), entry])))
        x += width * share
    return beside(*parts)


def _facts(order: WorkOrder, width: float) -> Block:
    facts = signing.facts_of(order)
    if not facts:
        return Block(0)

    def fact(title: str, value: str, room: float) -> Block:
        return stack([text(title, room, 7, colour=MUTED), text(value, room, 9, True)])

    starts = (0.0, 0.15 * width, 0.44 * width, width + 8)
    columns = zip(facts, pairwise(starts), strict=False)
    row = beside(*((x, fact(*each, end - x - 8)) for each, (x, end) in columns))
    return stack([Block(1), row, *(fact(*each, width) for each in facts[len(starts) - 1 :])], 3)


def _summary(order: WorkOrder, width: float) -> Block:
    column = 60 if order.edition == 1 else 48
    widths = [SUMMARY_WIDTH - 2 * column, column, column]
    rows = [table_row([wording.calculated(order), "Before", "After"], widths, 1, True, SHADE, 8)]
    for title, unit, decimals, *values in wording.summary_of(order):
        rows.append(
            table_row([title, *(figure(v, unit, decimals) for v in values)], widths, size=8)
        )
    for control in order.controls:
        states = (control.before, control.after)
        cells = [unbroken(state, column - 4, 8, align=RIGHT, one_line=True) for state in states]
        rows.append(table_row([control.name, *cells], widths, size=8))
    verdict = wording.saving_of(order) if order.steps else wording.no_moves(order)
    why = stack([_heading("Why" if order.steps else "The feeder", SUMMARY_WIDTH), stack(rows)], 3)
    room = width - SUMMARY_WIDTH - 14
    key = "Heavier lines carry more phases."
    if len(order.steps) > FEW_STOPS:
        words = stack([Block(16), text(verdict, room, 9, True)])
        where = stack([_heading("Where", width), map_block(order.overview, width, 280, 16, key)], 3)
        return stack([beside((0, why), (width - room, words)), where], 8)
    why = stack([why, text(verdict, SUMMARY_WIDTH, 9, True)], 5)
    height = max(why.height - 26, 180)
    where = stack([_heading("Where", room), map_block(order.overview, room, height, 14, key)], 3)
    return beside((0, why), (width - room, where))
