"""A summary on a console, or as text."""

import io

from femheat.case.formatting import figure_text, table_text
from femheat.case.tables import Group, Summary, Table
from femheat.cli.terminal import Terminal


def show_summary(terminal: Terminal, summary: Summary) -> None:
    terminal.line(summary.title, "bold")
    terminal.line(f"{summary.analysis.capitalize()} analysis")
    for group in (summary.results, *summary.building):
        show_group(terminal, group)


def show_group(terminal: Terminal, group: Group) -> None:
    for table in group.tables:
        if table.names:
            _show_table(terminal, table)
    if group.figures:
        terminal.line()
        if group.title:
            terminal.line(group.title, "bold")
        terminal.table(None, [(each.label, figure_text(each)) for each in group.figures])


def summary_text(summary: Summary) -> str:
    """The summary with its warnings, which a console shows on stderr."""
    text = io.StringIO()
    terminal = Terminal(text, is_plain=True)
    show_summary(terminal, summary)
    for warning in summary.warnings:
        terminal.line(f"\nWarning: {warning}")
    return text.getvalue()


def _show_table(terminal: Terminal, table: Table) -> None:
    headings, rows = table_text(table)
    numeric = [place for place, column in enumerate(table.columns, 1) if column.is_numeric]
    terminal.line(f"\n{table.title}", "bold")
    terminal.table([f"{label}\n{unit}" for label, unit in headings], rows, numeric=numeric)
    if table.note:
        terminal.line(table.note, "dim")
