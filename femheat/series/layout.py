"""Where the header and the samples of a table are, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from femheat.errors import InputError
from femheat.series import headings
from femheat.series.cells import BLANK, CLOCK, DATE, NUMBER, TEXT, kind_of
from femheat.series.request import Request
from femheat.series.table import Row, find_separator, is_comment, no_samples, sample

# A header has a row of names and up to two more, such as units and kinds of average.
MAX_HEADER_ROWS = 3
# Chosen above any unit, and to get past any title.
_MAX_UNIT_LENGTH, _SEARCHED_CHARACTERS = 20, 100_000


@dataclass(frozen=True)
class Column:
    """One column, with its first cells."""

    index: int
    name: str
    unit: str
    kind: str
    cells: tuple[str, ...]

    @property
    def heading(self) -> str:
        return f"{self.name} [{self.unit.strip('[]')}]".strip() if self.unit else self.name

    @property
    def label(self) -> str:
        return repr(self.name[:80]) if self.name else str(self.index)


@dataclass(frozen=True)
class Layout:
    request: Request
    separator: str
    columns: list[Column]
    header: list[str]
    first_line: int
    # The rows above the samples.
    above: list[Row]

    def error(self, message: str) -> InputError:
        return self.request.error(self.first_line, message)


def find_layout(request: Request, text: str) -> Layout:
    separator = find_separator(request, text)
    top = sample(request, text, separator)
    kinds = [[TEXT] if is_comment(cells) else list(map(kind_of, cells)) for _, cells in top]
    usual = _usual_kinds(kinds)
    start = _first_sample(top, kinds, usual)
    if start is None:
        raise no_samples(request)
    earlier = [row for row in range(start) if kinds[row][0] == DATE and NUMBER in kinds[row]]
    if len(earlier) > 1:
        raise request.error(
            top[start][0],
            f"the columns differ from those of the samples in line {top[earlier[0]][0]}. Give "
            "all rows the same columns, or split the file.",
        )
    header, units = _header(top[:start], separator, usual)
    first_line, first = top[start]
    if header and len(header) < _width(usual):
        if len(header) == len(first) - 1 and f'\n"1"{separator}' in text[:_SEARCHED_CHARACTERS]:
            # R leaves out the heading of its quoted row numbers.
            header = ["", *header]
        elif top[start - 1][0] < first_line - 1 and not any(map(headings.is_time, header)):
            # A short row that is set apart from the samples is a title.
            header, units = [], []
    if separator == " " and header and len(header) != len(first):
        raise request.error(
            first_line,
            f"there are {len(first)} cells under {len(header)} headings. Separate the columns "
            "by commas, semicolons or tabs.",
        )
    body = [cells for _, cells in top[start:] if not is_comment(cells) and cells != header]
    described = zip_longest(usual, header, units, zip_longest(*body, fillvalue=""))
    columns = [
        Column(index, name or "", unit or "", kind or BLANK, cells or ("",) * len(body))
        for index, (kind, name, unit, cells) in enumerate(described)
    ]
    return Layout(request, separator, columns, header, first_line, top[:start])


def _usual_kinds(kinds: list[list[str]]) -> list[str]:
    """The most common kind in each column of the rows that look like samples."""
    likely = [row for row in kinds if _count_data(row) > 1] or [
        row for row in kinds if _count_data(row)
    ]
    # The first third may be a title.
    likely = likely[len(likely) // 3 :]
    usual = []
    for column in zip_longest(*likely[::-1], fillvalue=BLANK):
        counts = Counter(kind for kind in column if kind != BLANK)
        usual.append(max(counts, key=lambda kind: (counts[kind], kind != TEXT), default=BLANK))
    return usual


def _width(usual: list[str]) -> int:
    return max(index for index, kind in enumerate(usual) if kind != BLANK) + 1


def _count_data(kinds: list[str]) -> int:
    return len(kinds) - kinds.count(TEXT) - kinds.count(BLANK)


def _first_sample(top: list[Row], kinds: list[list[str]], usual: list[str]) -> int | None:
    """The first row that is like the others, or a faulty sample directly above that one."""
    typed = [index for index, kind in enumerate(usual) if kind in (NUMBER, DATE, CLOCK)]
    if not typed:
        return None
    key = next((index for index in typed if usual[index] != NUMBER), typed[0])
    padded = [row + [BLANK] * (len(usual) - len(row)) for row in kinds]

    def is_typical(row: int) -> bool:
        fits = all(padded[row][index] in (usual[index], BLANK) for index in typed)
        filled = _count_data(kinds[row]) >= min(2, len(typed))
        return fits and filled and padded[row][key] != BLANK

    def is_faulty(row: int) -> bool:
        cells = [*top[row][1], *[""] * len(usual)]
        if is_comment(cells) or len(top[row][1]) < 2:
            return False
        if padded[row][key] == usual[key]:
            return len(top[row][1]) >= len(typed) and (row > 0 or any(cells[key + 1 :]))
        values = [padded[row][index] == NUMBER for index in typed if index != key]
        if any(values) and cells[key][:1].isdigit():
            return True
        # Numbers may be headings, such as depths, but not under other headings.
        headed = row > 0 and kinds[row - 1][: len(usual)].count(TEXT) >= len(typed)
        unnamed = padded[row][key] == BLANK or (headed and not headings.is_time(cells[key]))
        return any(values) and all(values) and unnamed

    start = next((row for row in range(len(top)) if is_typical(row)), None)
    while start and is_faulty(start - 1):
        start -= 1
    return start


def _header(above: list[Row], separator: str, usual: list[str]) -> tuple[list[str], list[str]]:
    """The names, and the units in rows of their own under them."""
    found: list[list[str]] = []
    for _, row in reversed(above):
        cells = [row[0].lstrip("#% ") or row[0], *row[1:]] if is_comment(row) else row
        if separator == " ":
            cells = _join_words(cells, usual)
        filled = sum(map(bool, cells))
        # A single heading is enough if the time column has none.
        is_one_heading = filled == 1 and len(cells) >= _width(usual) and not cells[0]
        if filled < 2 and not is_one_heading:
            if found or not is_comment(row):
                break
            continue
        found.append(cells)
        if len(found) == MAX_HEADER_ROWS or not _is_units_row(cells):
            break
    if not found:
        return [], []
    header, *rest = reversed(found)
    units = next((row for row in rest if not re.fullmatch(r"[-=_:]*", "".join(row))), [])
    return header, units


def _is_units_row(cells: list[str]) -> bool:
    others = [cell for cell in cells if cell and not headings.is_unit(cell)]
    return len(others) < sum(map(bool, cells)) and not any(
        len(cell) > _MAX_UNIT_LENGTH or re.search(r"(?i)temp|^(t|time|date)$", cell)
        for cell in others
    )


def _join_words(cells: list[str], usual: list[str]) -> list[str]:
    """Rejoin headings that were split at their spaces."""
    too_many = len(cells) > len(usual)
    if too_many and cells[0] == "#":
        cells = cells[1:]
    joined: list[str] = []
    for cell in cells:
        if joined and too_many and cell.startswith(("(", "[", "°")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    if len(joined) == len(usual) - 1 and CLOCK in usual and DATE in usual:
        joined.insert(usual.index(CLOCK), "")
    return joined
