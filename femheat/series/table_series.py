"""A series from a table that a spreadsheet or a logger saved."""

import numpy as np

from femheat.series.cells import BLANK, NUMBER, TEXT, Cells, decimal_mark, kind_of
from femheat.series.columns import time_columns, value_column
from femheat.series.layout import MAX_HEADER_ROWS, Column, Layout, find_layout
from femheat.series.request import Request
from femheat.series.samples import Samples
from femheat.series.table import clean, is_comment, rows
from femheat.series.times import read_times
from femheat.series.values import read_values

# Chosen to cover a block of statistics under the samples.
_MAX_FOOTER_LINES = 20


def read_table(request: Request, text: str) -> Samples:
    layout = find_layout(request, text)
    time_parts = time_columns(layout)
    column = value_column(layout, time_parts)
    numbers, texts = _collect(layout, text, [*time_parts, column])
    if len(numbers) < 2:
        raise layout.error("there is only one sample. Give at least two.")
    lines = np.array(numbers)
    mark = decimal_mark([c for each in layout.columns if each.kind == NUMBER for c in each.cells])
    if layout.separator == "," and not any("," in cell for cell in texts[-1]):
        mark = mark or "."
    *time_cells, value_cells = (Cells(request, each, lines, mark) for each in texts)
    times, written, dated = read_times(layout, time_parts, time_cells)
    values = read_values(layout, column, value_cells)
    return Samples(times, values, lines, written, value_cells.texts, dated, request.period)


def _collect(layout: Layout, text: str, columns: list[Column]) -> tuple[list[int], list[list[str]]]:
    """The line numbers of the samples, and their cells in the chosen columns."""
    lines: list[int] = []
    found: list[list[str]] = [[] for _ in columns]
    repeated = [cells for _, cells in layout.above[-MAX_HEADER_ROWS:]]
    width = len(layout.header)
    for line, cells in rows(layout.request, text, layout.separator):
        if line < layout.first_line or is_comment(cells):
            continue
        picked = [clean(cells[each.index]) if each.index < len(cells) else "" for each in columns]
        # Files that were joined repeat their header.
        if not picked[0][:1].isdigit() and [clean(cell) for cell in cells] in repeated:
            continue
        width = width or len(cells)
        if len(cells) != width and picked[0].lstrip("+-.")[:1].isdigit():
            _check_width(layout, line, cells, width, columns[-1])
        lines.append(line)
        for store, cell in zip(found, picked, strict=True):
            store.append(cell)
    for _ in range(min(_MAX_FOOTER_LINES, len(lines) - 1)):
        time = " ".join(store[-1] for store in found[:-1]).strip()
        if time[:1].isdigit() or kind_of(time) not in (TEXT, BLANK):
            break
        line, value = lines.pop(), found[-1][-1]
        for store in found:
            store.pop()
        if kind_of(value) == NUMBER:
            layout.request.warn(
                line,
                f"the value {value!r} has {time[:80]!r} for a time, so it is left out as a "
                "summary. Give it a time, or remove the line.",
            )
    return lines, found


def _check_width(layout: Layout, line: int, cells: list[str], width: int, value: Column) -> None:
    """Refuse a row whose cells may have shifted into the wrong columns."""
    extra = [clean(cell) for cell in cells[width:]]
    shifted = any(kind_of(cell) == NUMBER for cell in extra) and layout.separator in ", "
    if not shifted and value.index < len(cells) < width:
        lost = layout.columns[len(cells) : width]
        # Only spaces leave no trace of an empty cell; a comma may have been a decimal mark.
        risky = layout.separator == " " or (layout.separator == "," and not layout.header)
        shifted = risky and any(column.kind == NUMBER for column in lost)
    if shifted:
        raise layout.request.error(
            line,
            f"{layout.separator.join(cells)[:80]!r} has {len(cells)} cells where {width} are "
            "expected. Give each column a heading and a cell; with decimal commas, separate the "
            "columns by semicolons.",
        )
