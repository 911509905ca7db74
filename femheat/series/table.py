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

# Limits chosen to bound time and memory; they allow some years of samples by the minute.
MAX_BYTES, MAX_LINES, MAX_LINE_LENGTH = 100_000_000, 2_000_000, 20_000
# The layout is found from this many lines at the top, or in a wide table from this many cells but
# over this many rows. A separator is tried on the last rows of those, and their first cells. All
# are chosen to get past a long title, and still be quick.
_SAMPLE_LINES, _SAMPLE_CELLS, _MIN_SAMPLE_ROWS = 1000, 20_000, 20
_TRIAL_ROWS, _TRIAL_CELLS = 40, 30

Row = tuple[int, list[str]]
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([^"\n])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


def load(request: Request) -> str:
    text = read_text(request.path, max_bytes=MAX_BYTES, encoding=request.encoding)
    count = text.count("\n")
    if count > MAX_LINES:
        raise request.error(
            None, f"{count:,} lines are over the limit of {MAX_LINES:,}. Keep fewer samples."
        )
    return text


def rows(request: Request, text: str, separator: str, limit: int | None = None) -> Iterator[Row]:
    """The line number and the untrimmed cells of each row that is not empty."""
    lines: Iterator[str] = islice(_lines(request, text), limit)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quoted note may span lines, but a stray quote swallows samples.
            if reader.line_num > line and _holds_samples(cells, separator):
                raise csv.Error
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        message = 'a quote (") is not closed on its line. Close it or remove it.'
        raise request.error(line, message) from None


def _holds_samples(cells: list[str], separator: str) -> bool:
    later_lines = (part for cell in cells for part in cell.split("\n")[1:])
    return any(separator in part and re.match(r"\W?\d", part) for part in later_lines)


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
    for line, cells in rows(request, text, separator, _SAMPLE_LINES):
        found.append((line, [clean(cell) for cell in cells]))
        count += len(cells)
        if count > _SAMPLE_CELLS and len(found) > _MIN_SAMPLE_ROWS:
            break
    return found


def find_separator(request: Request, text: str) -> str:
    """The first of the usual separators that splits the lines into dates and numbers."""
    if request.separator:
        return request.separator
    if declared := _EXCEL_SEPARATOR.match(text[:100]):
        return declared[1]
    usable, without_text, errors = {}, {}, []
    for separator in "\t;,| ":
        try:
            top = sample(request, text, separator) if separator in text else []
        except InputError as error:
            top = []
            errors.append(error)
        last = [cells for _, cells in top if not is_comment(cells)][-_TRIAL_ROWS:]
        kinds = [[kind_of(cell) for cell in cells[:_TRIAL_CELLS]] for cells in last]
        known = [row for row in kinds if {*row} - {TEXT, BLANK} and len(row) - row.count(TEXT) > 1]
        usable[separator] = len(known)
        without_text[separator] = sum(TEXT not in row for row in known)
    best = max(usable.values())
    if errors and usable[" "] == best:
        raise errors[0]
    if not best:
        raise no_samples(request)
    separator = next(each for each, count in usable.items() if 2 * count > best)
    # Numbers with decimal commas, separated by spaces, also split at the commas, but leave text.
    return " " if separator == "," and without_text[" "] > 2 * without_text[","] + 1 else separator


def no_samples(request: Request) -> InputError:
    return request.error(
        None,
        "no rows with a time and a value were found. Give a column of dates or times and a column "
        "of numbers, which start within the first 900 lines. If they are there, pass separator=.",
    )


def _lines(request: Request, text: str) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r".*\n|.+", text), 1):
        if match.end() - match.start() > MAX_LINE_LENGTH:
            raise request.error(
                number,
                f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters. Give one "
                "sample a line, and remove columns that are not needed.",
            )
        yield "\n" if number == 1 and _EXCEL_SEPARATOR.match(match[0]) else match[0]
