"""Parameter sweeps: variants of a case or a function, solved in parallel, as one table."""

from femheat.sweeps.sweeping import sweep
from femheat.sweeps.table import Sweep, Variant

__all__ = ["Sweep", "Variant", "sweep"]
