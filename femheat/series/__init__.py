"""Reading EPW weather files and CSV tables into plain arrays.

The `csv` module splits the rows. The rest is ours because a general reader must be told the layout
and the notation, or guesses silently; here an ambiguous file is an error that names the line.
"""

from femheat.arrays import Array
from femheat.series.epw import is_epw, read_epw
from femheat.series.request import Request
from femheat.series.samples import tidy
from femheat.series.table import load
from femheat.series.table_series import read_table

__all__ = ["Request", "read_series"]


def read_series(request: Request) -> tuple[Array, Array, float | None]:
    """Increasing times in seconds, values in SI units or °C, and the period."""
    text = load(request)
    read = read_epw if is_epw(request, text) else read_table
    samples = read(request, text)
    return *tidy(request, samples), samples.period
