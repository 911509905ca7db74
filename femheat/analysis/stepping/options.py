"""The options of a transient analysis that concern time."""

from dataclasses import dataclass, replace

from femheat.analysis.options import MIN_TOLERANCE, require_tolerance
from femheat.analysis.stepping import schemes
from femheat.errors import InputError, finite, positive, unknown_name

SCHEME_NAMES = ("auto", "reduced", *schemes.BY_NAME)


@dataclass(frozen=True)
class TimeOptions:
    """The arguments of `solve_transient` of the same names, once they are checked."""

    scheme: str = "auto"
    step: float | None = None
    tolerance: float = 1e-4
    start: float = 0.0
    allow_unstable: bool = False
    check: bool = False

    def __post_init__(self) -> None:
        name = str(self.scheme).casefold().replace("_", "-").replace(" ", "-")
        if name not in SCHEME_NAMES:
            raise unknown_name("scheme", self.scheme, SCHEME_NAMES)
        if self.step is not None and name == "reduced":
            raise InputError(
                f"The step is {self.step!r}, but the reduced scheme takes no steps; omit it."
            )
        checked = {
            "scheme": name,
            "step": None if self.step is None else positive("The step", self.step),
            "tolerance": require_tolerance(self.tolerance),
            "start": finite("The start", self.start),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def halved(self) -> "TimeOptions":
        """The options for cells of half the size."""
        # An explicit step must shrink with the square of the cells, and the error of an adaptive
        # step shrinks with its cube.
        divisor = 4 if self.scheme == "explicit" else 2
        step = None if self.step is None else self.step / divisor
        return replace(self, step=step, tolerance=max(self.tolerance / 8, MIN_TOLERANCE))
