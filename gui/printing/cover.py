"""What stands before the cards: the header, why the work is worth doing, and its steps in brief."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from core.formats.orders.letterhead import logo_bytes
from core.orders import wording
from core.orders.order import Expected, WorkOrder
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
    warning,
)
from gui.printing.maps import map_block

LOGO_WIDTH, LOGO_HEIGHT = 130.0, 42.0
SUMMARY_WIDTH = 240.0
FEW_STOPS = 12  # more than these get a map across the page
SPACE = Block(8)


def opening(order: WorkOrder, width: float) -> list[Block]:
    blocks = [_masthead(order, width), Block(5), rule(width, INK, 1.2), Block(5)]
    blocks.append(_header(order, width))
    if order.notes.strip():
        blocks += [Block(4), text("Notes", width, 7, colour=MUTED)]
        for paragraph in order.notes.strip().splitlines():  # each has its own direction
            blocks += lines_of(paragraph, width, 9.5)
    blocks.append(SPACE)
    for notice in order.notices:
        blocks += [warning(notice.text, width, notice.urgent, 9.5), Block(4)]
    blocks += [boxed(text(wording.PROCEDURE, width - 10, 8.5, True), width, 5, INK), SPACE]
    return [*blocks, _summary(order, width), SPACE]


def step_table(order: WorkOrder, width: float) -> tuple[Block, Block, list[Block]]:
    """Its introduction, its header and its rows."""
    known = [order.before.head_amps is not None, order.before.loss_kw is not None]
    titles = ["A", "B", "C", "Neutral", "Highest\nneutral"] if known[0] else ["A", "B", "C"]
    titles = [f"{title}\n({'A' if known[0] else 'kW'})" for title in titles]
    titles.append("Unbalance\n(%)")
    titles += ["Losses\n(kW)", "Yearly\nsaving"] if known[1] else []
    figure_widths = [34.0 if title[1] == "\n" else 41.0 for title in titles]
    figure_widths[titles.index("Unbalance\n(%)")] = 48
    figure_widths[-1] += 9 * known[1]
    widths = [33, width - 33 - sum(figure_widths), *figure_widths]
    decimals = wording.amps_decimals(order)

    def row(step: str, move: str, state: Expected) -> Block:
        cells = [figure(kw) for kw in state.phase_kw]
        if known[0]:
            amps = [*wording.head_amps(state), state.worst_neutral_amps]
            cells = [figure(value, "", decimals) for value in amps]
        cells.append(figure(state.unbalance_pct, "", 1))
        if known[1]:
            saving = wording.money(state.yearly_saving, order.currency) if step else ""
            cells += [figure(state.loss_kw, "", wording.loss_decimals(order)), saving]
        return table_row([step, move, *cells], widths, left=2, size=8)

    rows = [row("", "Before the work", order.before)]
    for number, step in enumerate(order.steps, 1):
        move = f"{wording.site_of(step)}: {wording.change_of(step)}"
        rows.append(row(str(number), move, step.expected))
    words = [wording.sequence_of(order)] * (len(order.steps) > 1)
    if known[0]:
        words.append("Highest: of the head and watched sections, in any period.")
    introduction = [
        _heading("What is gained if work stops after each step", width),
        text(wording.peak_of(order), width, 8.5, True),
        text(" ".join(words), width, 8.5),
        Block(1),
    ]
    header = table_row(["Step", "Move", *titles], widths, 2, True, SHADE, 7.5)
    return stack(introduction, 2), header, rows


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
        words = text("Phase balancing work order", title_width, 15, True)
        number = text(order.number, width - title_width, 15, align=RIGHT)
        return beside((0, words), (title_width, number))
    title = [
        text("Phase balancing work order", title_width, 15, True, align=RIGHT),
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
        entry = text(value, room, 10, True) if value.strip() else stack([Block(12), rule(room)])
        parts.append((x, stack([text(title, room, 7, colour=MUTED), entry])))
        x += width * share
    return beside(*parts)


def _summary(order: WorkOrder, width: float) -> Block:
    widths = [SUMMARY_WIDTH - 120, 60, 60]
    rows = [table_row([wording.calculated(order), "Before", "After"], widths, 1, True, SHADE, 8)]
    for title, unit, decimals, *values in wording.summary_of(order):
        rows.append(
            table_row([title, *(figure(v, unit, decimals) for v in values)], widths, size=8)
        )
    verdict = wording.saving_of(order) if order.steps else wording.NO_MOVES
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
