"""The analyses: each takes a model and returns a result."""

from femheat.analysis.periodic import solve_periodic
from femheat.analysis.steady import solve_steady
from femheat.analysis.transient import solve_transient

__all__ = ["solve_periodic", "solve_steady", "solve_transient"]
