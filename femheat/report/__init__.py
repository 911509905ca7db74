"""The report of a run: one HTML page that needs no other file."""

from femheat.report.page import write_report

__all__ = ["write_report"]
