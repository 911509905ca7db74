"""Reduced-order models of linear problems, which are exact in time."""
