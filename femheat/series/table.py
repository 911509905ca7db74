"""From a text file to rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from femheat.errors import InputError
from femheat.numerals import plain
from femheat.series.cells import BLANK, TEXT, kind_of
from femheat.series.request import Request
from femheat.text import read_text

MOST_BYTES = 100_000_000
MOST_LINES = 2_000_000
MOST_LINE_LENGTH = 20_000
# The layout of a table is found from this many lines, or cells, at its top.
SAMPLE_LINES = 1000
SAMPLE_CELLS = 20_000

Row = tuple[int, list[str]]
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([^"\n])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


def load(request: Request) -> str:
    text = read_text(request.path, most_bytes=MOST_BYTES, encoding=request.encoding)
    count = text.count("\n")
    if count > MOST_LINES:
        raise request.error(
            None, f"{count:,} lines are over the limit of {MOST_LINES:,}. Thin the samples out."
        )
    return text


def rows(request: Request, text: str, separator: str, most: int | None = None) -> Iterator[Row]:
    """The line number and the untrimmed cells of each row that is not empty."""
    lines: Iterator[str] = islice(_lines(request, text), most)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    end = 0
    while True:
        line = end + 1
        try:
            cells = next(reader, None)
        except csv.Error:
            raise _open_quote(request, line) from None
        if cells is None:
            return
        end = reader.line_num
        # A quoted note may span lines, but a stray quote swallows samples.
        if end > line and any(
            separator in part and re.match(r"\W?\d", part)
            for cell in cells
            for part in cell.split("\n")[1:]
        ):
            raise _open_quote(request, line)
        if any(map(str.strip, cells)):
            yield line, cells


def clean(cell: str) -> str:
    """A cell without padding, and without the marks by which spreadsheets keep it as text."""
    cell = plain(cell)
    if cell[:1] in ("'", "="):
        return cell[2:-1] if cell.startswith('="') else cell.strip("'")
    return cell


def is_comment(cells: list[str]) -> bool:
    first = cells[0].lstrip()
    return first.startswith(("#", "//")) and not re.fullmatch(r"#[A-Z/0]+[!?]?|#{3,}", first)


def sample(request: Request, text: str, separator: str) -> list[Row]:
    """The first rows, cleaned."""
    found, count = [], 0
    for line, cells in rows(request, text, separator, SAMPLE_LINES):
        found.append((line, [clean(cell) for cell in cells]))
        count += len(cells)
        if count > SAMPLE_CELLS and len(found) > 20:
            break
    return found


def find_separator(request: Request, text: str) -> str:
    """The first of the usual separators that splits the lines into dates and numbers."""
    if request.separator:
        return request.separator
    if declared := _EXCEL_SEPARATOR.match(text[:100]):
        return declared[1]
    usable, whole, errors = {}, {}, []
    for separator in "\t;,| ":
        try:
            top = sample(request, text, separator) if separator in text else []
        except InputError as error:
            top = []
            errors.append(error)
        # The end of the sample is past any title.
        last = [cells for _, cells in top if not is_comment(cells)][-40:]
        kinds = [[kind_of(cell) for cell in cells[:30]] for cells in last]
        known = [row for row in kinds if {*row} - {TEXT, BLANK} and len(row) - row.count(TEXT) > 1]
        usable[separator], whole[separator] = len(known), sum(TEXT not in row for row in known)
    best = max(usable.values())
    if errors and usable[" "] == best:
        raise errors[0]
    if not best:
        raise request.error(
            None,
            "no rows with a time and a value were found. Give a column of dates or times and a "
            "column of numbers, separated by commas, semicolons, tabs or spaces, that start "
            "within the first 900 lines.",
        )
    separator = next(each for each, count in usable.items() if 2 * count > best)
    # Spaces between numbers with decimal commas.
    return " " if separator == "," and whole[" "] > 2 * whole[","] + 1 else separator


def _lines(request: Request, text: str) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r".*\n|.+", text), 1):
        if match.end() - match.start() > MOST_LINE_LENGTH:
            raise request.error(
                number,
                f"the line is longer than the limit of {MOST_LINE_LENGTH:,} characters. Give one "
                "sample a line, and remove columns that are not needed.",
            )
        yield "\n" if number == 1 and _EXCEL_SEPARATOR.match(match[0]) else match[0]


def _open_quote(request: Request, line: int) -> InputError:
    return request.error(line, 'a quote (") is not closed on its line. Close it or remove it.')
